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

struct TableEntry : Command {
  Status (*run)(const SentinelCall&) = nullptr;
};

const std::deque<TableEntry>& table();

const TableEntry* find_entry(std::string_view name) {
  const auto found = std::ranges::find_if(
      table(), [name](const TableEntry& entry) { return same_word(name, entry.name); });
  return found == table().end() ? nullptr : &*found;
}

// Those named, with null for an unknown one; or else all but subcommands.
std::vector<const TableEntry*> entries_named(Arguments names) {
  std::vector<const TableEntry*> entries;
  for (const std::string_view name : names) entries.push_back(find_entry(name));
  if (!names.empty()) return entries;
  for (const TableEntry& entry : table()) {
    if (entry.container == nullptr) entries.push_back(&entry);
  }
  return entries;
}

Status command_info(const SentinelCall& call) {
  const std::vector<const TableEntry*> entries = entries_named(call.words);
  call.reply().array(entries.size());
  for (const TableEntry* const entry : entries) {
    entry == nullptr ? call.reply().null() : write_command_info(call.reply(), *entry);
  }
  return {};
}

Status command_docs(const SentinelCall& call) {
  std::vector<const TableEntry*> entries = entries_named(call.words);
  std::erase(entries, nullptr);
  call.reply().map(entries.size());
  for (const TableEntry* const entry : entries) {
    call.reply().bulk(entry->name);
    write_command_docs(call.reply(), *entry);
  }
  return {};
}

Status command_count(const SentinelCall& call) {
  call.reply().count(entries_named({}).size());
  return {};
}

Status command_list(const SentinelCall& call) {
  call.reply().array(table().size());
  for (const TableEntry& entry : table()) call.reply().bulk(entry.name);
  return {};
}

Status command_help(const SentinelCall& call) {
  return help_for("command", call);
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
std::deque<TableEntry> build_table() {
  std::deque<TableEntry> entries;
  const auto add = [&entries](std::string_view group, std::span<const Row> rows) {
    TableEntry* container = nullptr;
    for (const Row& row : rows) {
      TableEntry& entry = entries.emplace_back();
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

const std::deque<TableEntry>& table() {
  static const std::deque<TableEntry> kEntries = build_table();
  return kEntries;
}

Result<const TableEntry*> entry_for(Arguments words) {
  const TableEntry* entry = find_entry(words[0]);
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

Status dispatch(SentinelCall& call) {
  const TableEntry* const entry = EBB_TRY(entry_for(call.words));
  if (!call.client.authenticated && !entry->has(kNoAuth)) {
    return failure("NOAUTH Authentication required.");
  }
  if (call.expects_messages() && !entry->has(kWhileSubscribed)) {
    return failure(
        "ERR Can't execute '{}': only (P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT are allowed in "
        "this context",
        entry->name);
  }
  call.client.last_command = entry->name;
  call.words = call.words.subspan(entry->container == nullptr ? 1 : 2);
  return entry->run(call);
}

}  // namespace

Status help_for(std::string_view container, const SentinelCall& call) {
  const std::vector<const Command*>& rows = find_entry(container)->subcommands;
  const Reply reply = call.reply();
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
  const Result<const TableEntry*> entry = entry_for(words);
  return entry && !(*entry)->has(kLoading);
}

void execute(SentinelCall call) {
  if (const Status status = dispatch(call); !status) {
    call.reply().error(status.error().message);
  }
}

}  // namespace ebb::sentinel
