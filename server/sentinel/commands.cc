// The Sentinel port's command table: dispatch, COMMAND and HELP.

#include "server/sentinel/commands.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <deque>
#include <vector>

#include "server/base/words.h"
#include "server/commands/admin/command_replies.h"
#include "server/dispatch/errors.h"

namespace ebb::sentinel {
namespace {

struct Entry : Command {
  Status (*run)(const Request&) = nullptr;
};

const std::deque<Entry>& table();

const Entry* find_entry(std::string_view name) {
  const auto found = std::ranges::find_if(
      table(), [name](const Entry& entry) { return same_word(name, entry.name); });
  return found == table().end() ? nullptr : &*found;
}

// Those named, with null for an unknown one; or else all but subcommands.
std::vector<const Entry*> entries_named(Arguments names) {
  std::vector<const Entry*> entries;
  for (const std::string_view name : names) entries.push_back(find_entry(name));
  if (!names.empty()) return entries;
  for (const Entry& entry : table()) {
    if (entry.container == nullptr) entries.push_back(&entry);
  }
  return entries;
}

Status command_info(const Request& request) {
  const std::vector<const Entry*> entries = entries_named(request.words);
  request.reply().array(entries.size());
  for (const Entry* const entry : entries) {
    entry == nullptr ? request.reply().null() : write_command_info(request.reply(), *entry);
  }
  return {};
}

Status command_docs(const Request& request) {
  std::vector<const Entry*> entries = entries_named(request.words);
  std::erase(entries, nullptr);
  request.reply().map(entries.size());
  for (const Entry* const entry : entries) {
    request.reply().bulk(entry->name);
    write_command_docs(request.reply(), *entry);
  }
  return {};
}

Status command_count(const Request& request) {
  request.reply().count(entries_named({}).size());
  return {};
}

Status command_list(const Request& request) {
  request.reply().array(table().size());
  for (const Entry& entry : table()) request.reply().bulk(entry.name);
  return {};
}

Status command_help(const Request& request) {
  return help_for("command", request);
}

// clang-format off
constexpr Row kTableRows[] = {
    {"command", -1, kLoading, command_info, "", "Describes every command."},
    {"command|count", 2, kLoading, command_count, "", "Counts the commands."},
    {"command|info", -2, kLoading, command_info, "[name [name ...]]",
     "Returns the arity and flags of commands."},
    {"command|docs", -2, kLoading, command_docs, "[name [name ...]]",
     "Returns the syntax and summary of commands."},
    {"command|list", 2, kLoading, command_list, "", "Returns the names of the commands."},
    {"command|help", 2, kLoading, command_help, "", "Prints this help."},
};
// clang-format on

// Entries point at each other, and a deque keeps them in place as it grows or is moved.
std::deque<Entry> build_table() {
  std::deque<Entry> entries;
  const auto add = [&entries](std::string_view group, std::span<const Row> rows) {
    Entry* container = nullptr;
    for (const Row& row : rows) {
      Entry& entry = entries.emplace_back();
      entry.name = row.name;
      entry.arity = row.arity;
      entry.flags = row.flags;
      entry.syntax = row.syntax;
      entry.summary = row.summary;
      entry.group = group;
      entry.run = row.handler;
      if (container != nullptr && row.name.contains('|')) {
        entry.container = container;
        container->subcommands.push_back(&entry);
      } else {
        container = &entry;
      }
    }
  };
  add("connection", connection_rows());
  add("connection", client_rows());
  add("sentinel", group_rows());
  add("server", kTableRows);
  return entries;
}

const std::deque<Entry>& table() {
  static const std::deque<Entry> kEntries = build_table();
  return kEntries;
}

Result<const Entry*> entry_for(Arguments words) {
  const Entry* entry = find_entry(words[0]);
  if (entry == nullptr || entry->container != nullptr) {
    return failure("ERR unknown command '{}' on the Sentinel port", words[0]);
  }
  if (!entry->subcommands.empty() && words.size() > 1) {
    entry = find_entry(fmt::format("{}|{}", entry->name, words[1]));
    if (entry == nullptr) {
      return failure("ERR unknown subcommand '{}' on the Sentinel port", words[1]);
    }
  }
  if (!entry->accepts(words.size())) return wrong_arity(entry->name);
  return entry;
}

Status dispatch(Request& request) {
  const Entry* const entry = EBB_TRY(entry_for(request.words));
  if (!request.conversation.authenticated && !entry->has(kNoAuth)) {
    return failure("NOAUTH Authentication required.");
  }
  if (request.expects_messages() && !entry->has(kWhileSubscribed)) {
    return failure(
        "ERR Can't execute '{}': only (P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT are allowed in "
        "this context",
        entry->name);
  }
  request.conversation.last_command = entry->name;
  request.words = request.words.subspan(entry->container == nullptr ? 1 : 2);
  return entry->run(request);
}

}  // namespace

Status help_for(std::string_view container, const Request& request) {
  const std::vector<const Command*>& rows = find_entry(container)->subcommands;
  const Reply reply = request.reply();
  reply.array(1 + 2 * rows.size());
  reply.status(fmt::format("{} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
                           absl::AsciiStrToUpper(std::string(container))));
  for (const Command* const row : rows) {
    const std::string name(row->name.substr(container.size() + 1));
    reply.status(fmt::format("{}{}{}", absl::AsciiStrToUpper(name), row->syntax.empty() ? "" : " ",
                             row->syntax));
    reply.status(fmt::format("    {}", row->summary));
  }
  return {};
}

bool concerns_group(Arguments words) {
  const Result<const Entry*> entry = entry_for(words);
  return entry && !(*entry)->has(kLoading);
}

void execute(Request request) {
  if (const Status status = dispatch(request); !status) {
    request.reply().error(status.error().message);
  }
}

}  // namespace ebb::sentinel
