#include "server/commands/admin/command_replies.h"

#include <algorithm>

#include "server/base/words.h"
#include "server/commands/admin/syntax_tree.h"
#include "server/dispatch/categories.h"

namespace ebb {
namespace {

using NamedFlag = std::pair<std::string_view, bool>;
using NamedNumber = std::pair<std::string_view, int>;

void write_flag_set(Reply reply, std::initializer_list<NamedFlag> flags) {
  reply.set(std::ranges::count_if(flags, &NamedFlag::second));
  for (const auto& [name, set] : flags) {
    if (set) reply.status(name);
  }
}

void write_command_flags(Reply reply, const Command& command, bool movable_keys) {
  write_flag_set(reply, {{"write", command.has(kWrite)},
                         {"readonly", command.has(kReadOnly)},
                         {"denyoom", command.has(kDenyOom)},
                         {"admin", command.has(kAdmin)},
                         {"pubsub", command.has(kPubSub)},
                         {"noscript", command.has(kNoScript)},
                         {"blocking", command.has(kBlocking)},
                         {"loading", command.has(kLoading)},
                         {"stale", command.has(kStale)},
                         {"skip_monitor", command.has(kSkipMonitor)},
                         {"skip_slowlog", command.has(kSkipSlowLog)},
                         {"fast", command.has(kFast)},
                         {"no_auth", command.has(kNoAuth)},
                         {"no_mandatory_keys", command.has(kNoMandatoryKeys)},
                         {"no_async_loading", command.has(kNoAsyncLoading)},
                         {"no_multi", command.has(kNoMulti)},
                         {"movablekeys", movable_keys},
                         {"allow_busy", command.has(kAllowBusy)}});
}

std::span<const KeySpec> key_specs_of(const Command& command) {
  return {command.keys.begin(),
          std::ranges::find(command.keys, KeySpec::Kind::kNone, &KeySpec::kind)};
}

// The form from before key specifications: one range, and whether it misses any keys.
struct KeyRange {
  int first = 0;
  int last = 0;
  int step = 0;
  bool movable = false;
};

KeyRange single_key_range(const Command& command) {
  KeyRange range;
  for (const KeySpec& spec : key_specs_of(command)) {
    if (spec.kind != KeySpec::Kind::kRange) {
      range.movable = true;
    } else if (range.first == 0) {
      range = {spec.first, spec.last, spec.step, range.movable};
    } else {
      range.movable |= spec.first != range.last + 1;
      range.last = spec.first == range.last + 1 ? spec.last : range.last;
    }
  }
  return range;
}

void write_search_step(Reply reply, std::string_view type,
                       std::initializer_list<NamedNumber> numbers) {
  reply.map(2);
  reply.bulk("type");
  reply.bulk(type);
  reply.bulk("spec");
  reply.map(numbers.size());
  for (const auto& [name, number] : numbers) {
    reply.bulk(name);
    reply.integer(number);
  }
}

void write_keyword_search(Reply reply, std::string_view keyword, int from) {
  reply.map(2);
  reply.bulk("type");
  reply.bulk("keyword");
  reply.bulk("spec");
  reply.map(2);
  reply.bulk("keyword");
  reply.bulk(keyword);
  reply.bulk("startfrom");
  reply.integer(from);
}

void write_key_spec(Reply reply, const KeySpec& spec) {
  reply.map(3);
  reply.bulk("flags");
  write_key_flags(reply, spec.flags);
  reply.bulk("begin_search");
  if (spec.kind == KeySpec::Kind::kFound) {
    write_search_step(reply, "unknown", {});
  } else if (spec.kind == KeySpec::Kind::kStreams) {
    write_keyword_search(reply, "STREAMS", spec.first);
  } else {
    write_search_step(reply, "index", {{"index", spec.first}});
  }
  reply.bulk("find_keys");
  if (spec.kind == KeySpec::Kind::kRange) {
    const int last = spec.last < 0 ? spec.last : spec.last - spec.first;
    write_search_step(reply, "range", {{"lastkey", last}, {"keystep", spec.step}, {"limit", 0}});
  } else if (spec.kind == KeySpec::Kind::kStreams) {
    write_search_step(reply, "range", {{"lastkey", -1}, {"keystep", 1}, {"limit", 2}});
  } else if (spec.kind == KeySpec::Kind::kCounted) {
    write_search_step(reply, "keynum", {{"keynumidx", 0}, {"firstkey", 1}, {"keystep", 1}});
  } else {
    write_search_step(reply, "unknown", {});
  }
}

std::string argument_name(const SyntaxNode& node) {
  if (!node.name.empty()) return std::string(node.name);
  if (!node.token.empty()) return to_lower(node.token);
  std::string name;
  for (const SyntaxNode& child : node.children) {
    name += (name.empty() ? "" : "-") + argument_name(child);
  }
  return name;
}

std::string_view argument_type(const SyntaxNode& node) {
  if (node.kind == SyntaxNode::Kind::kToken) return "pure-token";
  if (node.kind == SyntaxNode::Kind::kChoice) return "oneof";
  if (node.kind == SyntaxNode::Kind::kSequence) return "block";
  const std::string_view name = node.name;
  const bool key =
      name.ends_with("key") || name.starts_with("key") || name == "source" || name == "destination";
  return key ? "key" : "string";
}

void write_text_pair(Reply reply, std::string_view name, std::string_view text) {
  reply.bulk(name);
  reply.bulk(text);
}

void write_arguments(Reply reply, const std::vector<SyntaxNode>& nodes) {
  reply.array(nodes.size());
  for (const SyntaxNode& node : nodes) {
    const bool has_flags = node.optional || node.multiple;
    reply.map(3 + (node.token.empty() ? 0 : 1) + (has_flags ? 1 : 0));
    write_text_pair(reply, "name", argument_name(node));
    write_text_pair(reply, "type", argument_type(node));
    if (node.children.empty()) write_text_pair(reply, "display_text", argument_name(node));
    if (!node.token.empty()) write_text_pair(reply, "token", node.token);
    if (has_flags) {
      reply.bulk("flags");
      write_flag_set(reply, {{"optional", node.optional},
                             {"multiple", node.multiple},
                             {"multiple_token", node.multiple_token}});
    }
    if (!node.children.empty()) {
      reply.bulk("arguments");
      write_arguments(reply, node.children);
    }
  }
}

}  // namespace

void write_key_flags(Reply reply, KeyFlags flags) {
  const auto has = [flags](KeyFlags flag) { return (flags & flag) != 0; };
  write_flag_set(reply, {{"RO", has(kKeyRo)},
                         {"RW", has(kKeyRw)},
                         {"OW", has(kKeyOw)},
                         {"RM", has(kKeyRm)},
                         {"access", has(kKeyAccess)},
                         {"update", has(kKeyUpdate)},
                         {"insert", has(kKeyInsert)},
                         {"delete", has(kKeyDelete)},
                         {"not_key", has(kNotAKey)},
                         {"variable_flags", has(kKeyVariableFlags)}});
}

void write_command_info(Reply reply, const Command& command) {
  const KeyRange range = single_key_range(command);
  reply.array(10);
  reply.bulk(command.name);
  reply.integer(command.arity);
  write_command_flags(reply, command, range.movable);
  reply.integer(range.first);
  reply.integer(range.last);
  reply.integer(range.step);

  const std::vector<std::string_view> categories = categories_of(command);
  reply.set(categories.size());
  for (const std::string_view category : categories) reply.status(fmt::format("@{}", category));
  reply.set(0);  // tips, which are for cluster clients
  reply.set(key_specs_of(command).size());
  for (const KeySpec& spec : key_specs_of(command)) write_key_spec(reply, spec);

  command.subcommands.empty() ? reply.set(0) : reply.array(command.subcommands.size());
  for (const Command* const subcommand : command.subcommands)
    write_command_info(reply, *subcommand);
}

void write_command_docs(Reply reply, const Command& command) {
  reply.map(2 + (command.syntax.empty() ? 0 : 1) + (command.subcommands.empty() ? 0 : 1));
  write_text_pair(reply, "summary", command.summary);
  write_text_pair(reply, "group", command.group);
  if (!command.syntax.empty()) {
    reply.bulk("arguments");
    write_arguments(reply, parse_syntax(command.syntax));
  }
  if (!command.subcommands.empty()) {
    reply.bulk("subcommands");
    reply.map(command.subcommands.size());
    for (const Command* const subcommand : command.subcommands) {
      reply.bulk(subcommand->name);
      write_command_docs(reply, *subcommand);
    }
  }
}

}  // namespace ebb
