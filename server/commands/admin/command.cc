// COMMAND: the command table, as clients read it.

#include <algorithm>

#include "server/base/glob.h"
#include "server/base/words.h"
#include "server/commands/admin/command_replies.h"
#include "server/commands/common/help.h"
#include "server/dispatch/categories.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/exact_keys.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

// Those named after the subcommand, with null for an unknown one; or else all but subcommands.
std::vector<const Command*> commands_asked_for(const Call& call, const CommandTable& table) {
  std::vector<const Command*> commands;
  if (call.size() > 2) {
    for (const std::string_view name : call.from(2)) commands.push_back(table.find_by_name(name));
    return commands;
  }
  for (const Command& command : table.all()) {
    if (command.container == nullptr) commands.push_back(&command);
  }
  return commands;
}

Status command_info(Call& call, const CommandTable& table) {
  const std::vector<const Command*> commands = commands_asked_for(call, table);
  call.reply().array(commands.size());
  for (const Command* const command : commands) {
    command == nullptr ? call.reply().null() : write_command_info(call.reply(), *command);
  }
  return {};
}

Status command_count(Call& call, const CommandTable& table) {
  call.reply().count(commands_asked_for(call, table).size());
  return {};
}

Status command_docs(Call& call, const CommandTable& table) {
  std::vector<const Command*> commands = commands_asked_for(call, table);
  std::erase(commands, nullptr);
  call.reply().map(commands.size());
  for (const Command* const command : commands) {
    call.reply().bulk(command->name);
    write_command_docs(call.reply(), *command);
  }
  return {};
}

Result<bool> passes_filter(const Command& command, Arguments filter) {
  if (filter.empty()) return true;
  if (filter.size() != 3 || !same_word(filter[0], "filterby")) return syntax_error();
  if (same_word(filter[1], "module")) return false;
  if (same_word(filter[1], "pattern")) return glob_match(filter[2], command.name, true);
  if (!same_word(filter[1], "aclcat")) return syntax_error();
  return std::ranges::any_of(categories_of(command),
                             [&](std::string_view name) { return same_word(name, filter[2]); });
}

Status command_list(Call& call, const CommandTable& table) {
  std::vector<std::string_view> names;
  for (const Command& command : table.all()) {
    if (EBB_TRY(passes_filter(command, call.from(2)))) names.push_back(command.name);
  }
  call.reply().bulks(names);
  return {};
}

Result<std::vector<KeyUse>> keys_in_request(const CommandTable& table, Arguments request) {
  const Command* const command = table.find(request);
  if (command == nullptr) return failure("ERR Invalid command specified");
  const KeySpec& first = command->keys.front();
  if (first.kind == KeySpec::Kind::kNone || (first.flags & kNotAKey) != 0) {
    return failure("ERR The command has no key arguments");
  }
  if (!command->accepts(request.size())) {
    return failure("ERR Invalid number of arguments specified for command");
  }
  std::vector<KeyUse> keys = exact_keys_of(*command, request);
  if (keys.empty() && !command->has(kNoMandatoryKeys)) {
    return failure("ERR Invalid arguments specified for command");
  }
  return keys;
}

Status reply_with_keys(Call& call, const CommandTable& table, bool with_flags) {
  const Arguments request = call.from(2);
  const std::vector<KeyUse> keys = EBB_TRY(keys_in_request(table, request));
  const Reply reply = call.reply();
  reply.array(keys.size());
  for (const KeyUse& key : keys) {
    if (with_flags) reply.array(2);
    reply.bulk(request[key.index]);
    if (with_flags) write_key_flags(reply, key.flags);
  }
  return {};
}

Status command_getkeys(Call& call, const CommandTable& table) {
  return reply_with_keys(call, table, false);
}

Status command_getkeysandflags(Call& call, const CommandTable& table) {
  return reply_with_keys(call, table, true);
}

}  // namespace

CommandGroup command_table_commands() {
  constexpr CommandFlags kFlags = kLoading | kStale | kConnectionCategory;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"command", -1, kFlags, {}, inject<command_info>, "", "Describes every command."},
      {"command|count", 2, kFlags, {}, inject<command_count>, "", "Counts the commands."},
      {"command|info", -2, kFlags, {}, inject<command_info>, "[name [name ...]]",
       "Returns the arity, flags and key positions of commands."},
      {"command|docs", -2, kFlags, {}, inject<command_docs>, "[name [name ...]]",
       "Returns the syntax and summary of commands."},
      {"command|list", -2, kFlags, {}, inject<command_list>,
       "[FILTERBY <MODULE name | ACLCAT category | PATTERN pattern>]",
       "Returns the names of commands."},
      {"command|getkeys", -3, kFlags, {}, inject<command_getkeys>,
       "command [argument [argument ...]]",
       "Returns the keys in a request."},
      {"command|getkeysandflags", -3, kFlags, {}, inject<command_getkeysandflags>,
       "command [argument [argument ...]]", "Returns the keys in a request, and their uses."},
      {"command|help", 2, kFlags, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
