// ACL: managing users, and seeing what they may do and were denied.

#include <fmt/format.h>

#include <algorithm>

#include "server/acl/access_control.h"
#include "server/acl/password.h"
#include "server/base/event_loop.h"
#include "server/base/words.h"
#include "server/clients/client.h"
#include "server/commands/common/help.h"
#include "server/dispatch/categories.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/injector.h"
#include "server/dispatch/permissions.h"

namespace ebb {
namespace {

constexpr int64_t kUsualPasswordBits = 256;
constexpr int64_t kMostPasswordBits = 4096;
constexpr int64_t kUsualLogEntries = 10;

Error with_error_code(const Error& error) {
  return {"ERR " + error.message};
}

Status confirm(const Call& call, const Status& outcome) {
  if (!outcome) return std::unexpected(with_error_code(outcome.error()));
  call.reply().ok();
  return {};
}

// Writes a map's key. The value follows.
Reply field(Reply reply, std::string_view name) {
  reply.bulk(name);
  return reply;
}

Status acl_setuser(Call& call, AccessControl& access) {
  return confirm(call, access.set_user(call[2], call.from(3), call.client()));
}

Status acl_deluser(Call& call, AccessControl& access) {
  const Result<size_t> removed = access.remove_users(call.from(2), call.client());
  if (!removed) return std::unexpected(with_error_code(removed.error()));
  call.reply().count(*removed);
  return {};
}

Status acl_load(Call& call, AccessControl& access) {
  return confirm(call, access.load_file(call.client()));
}

Status acl_save(Call& call, const AccessControl& access) {
  return confirm(call, access.save_file());
}

// Three pairs of a map.
void write_selector(Reply reply, const acl::Selector& selector) {
  field(reply, "commands").bulk(fmt::to_string(fmt::join(selector.command_rules(), " ")));
  field(reply, "keys").bulk(fmt::to_string(fmt::join(selector.key_rules(), " ")));
  field(reply, "channels").bulk(fmt::to_string(fmt::join(selector.channel_rules(), " ")));
}

Status acl_getuser(Call& call, const AccessControl& access) {
  const Reply reply = call.reply();
  const acl::User* const user = access.find(call[2]);
  if (user == nullptr) {
    reply.null();
    return {};
  }
  reply.map(6);
  const std::vector<std::string_view> flags = user->flags();
  field(reply, "flags").set(flags.size());
  for (const std::string_view flag : flags) reply.bulk(flag);
  field(reply, "passwords").bulks(user->password_hashes());
  const std::span selectors(user->selectors());
  write_selector(reply, selectors.front());
  field(reply, "selectors").array(selectors.size() - 1);
  for (const acl::Selector& selector : selectors.subspan(1)) {
    reply.map(3);
    write_selector(reply, selector);
  }
  return {};
}

Status acl_list(Call& call, const AccessControl& access) {
  const acl::Users& users = access.users();
  call.reply().array(users.size());
  for (const auto& [name, user] : users) call.reply().bulk(user.line());
  return {};
}

Status acl_users(Call& call, const AccessControl& access) {
  const acl::Users& users = access.users();
  call.reply().array(users.size());
  for (const auto& [name, user] : users) call.reply().bulk(name);
  return {};
}

Status acl_whoami(Call& call) {
  const acl::User* const user = call.client().user;
  user != nullptr ? call.reply().bulk(user->name()) : call.reply().null();
  return {};
}

Status acl_cat(Call& call, const CommandTable& commands) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  std::vector<std::string_view> names = category_names();
  if (call.size() == 3) {
    const std::string category = to_lower(call[2]);
    if (std::ranges::count(names, category) == 0) {
      return failure("ERR Unknown category '{}'", call[2].substr(0, 128));
    }
    names.clear();
    for (const Command& command : commands.all()) {
      if (std::ranges::count(categories_of(command), category) > 0) names.push_back(command.name);
    }
  }
  call.reply().bulks(names);
  return {};
}

Status acl_genpass(Call& call) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  int64_t bits = kUsualPasswordBits;
  if (call.size() == 3) bits = EBB_TRY(integer_from(call[2]));
  if (bits <= 0 || bits > kMostPasswordBits) {
    return failure(
        "ERR ACL GENPASS argument must be the number of bits for the output password, a positive "
        "number up to {}",
        kMostPasswordBits);
  }
  const Result<std::string> password = acl::generate_password(static_cast<size_t>(bits + 3) / 4);
  if (!password) return std::unexpected(with_error_code(password.error()));
  call.reply().bulk(*password);
  return {};
}

void write_log_entry(Reply reply, const acl::DenialLog::LoggedDenial& entry, UnixTime now) {
  reply.map(10);
  field(reply, "count").count(entry.count);
  field(reply, "reason").bulk(entry.reason);
  field(reply, "context").bulk(entry.context);
  field(reply, "object").bulk(entry.object);
  field(reply, "username").bulk(entry.user);
  field(reply, "age-seconds").real(std::chrono::duration<double>(now - entry.updated).count());
  field(reply, "client-info").bulk(entry.client);
  field(reply, "entry-id").count(entry.id);
  field(reply, "timestamp-created").integer(unix_millis(entry.created));
  field(reply, "timestamp-last-updated").integer(unix_millis(entry.updated));
}

Status acl_log(Call& call, const Clock& clock, AccessControl& access) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  acl::DenialLog& log = access.denials();
  if (call.size() == 3 && same_word(call[2], "reset")) {
    log.clear();
    call.reply().ok();
    return {};
  }
  int64_t wanted = kUsualLogEntries;
  if (call.size() == 3) wanted = EBB_TRY(integer_from(call[2]));
  const size_t count = std::min<size_t>(std::max<int64_t>(wanted, 0), log.entries().size());
  const UnixTime now = clock.wall();
  call.reply().array(count);
  for (size_t index = 0; index < count; ++index) {
    write_log_entry(call.reply(), log.entries()[index], now);
  }
  return {};
}

Status acl_dryrun(Call& call, const CommandTable& commands, const AccessControl& access) {
  const acl::User* const user = access.find(call[2]);
  if (user == nullptr) return failure("ERR User '{}' not found", call[2]);
  const Arguments request = call.from(3);
  const Command* const command = commands.find(request);
  if (command == nullptr) return failure("ERR Command '{}' not found", request[0]);
  if (!command->accepts(request.size())) return wrong_arity(command->name);
  const std::optional<std::string> denial = explain_denial(*user, *command, request);
  denial ? call.reply().bulk(*denial) : call.reply().ok();
  return {};
}

}  // namespace

CommandGroup acl_commands() {
  constexpr CommandFlags kHarmless = kNoScript | kLoading | kStale;
  constexpr CommandFlags kFlags = kHarmless | kAdmin;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"acl", -2, 0, {}, nullptr, "", "Manages this node's users."},
      {"acl|setuser", -3, kFlags, {}, inject<acl_setuser>, "username [rule [rule ...]]",
       "Creates or changes a user, by all of the rules or none."},
      {"acl|getuser", 3, kFlags, {}, inject<acl_getuser>, "username",
       "Returns a user's flags, password hashes and permissions."},
      {"acl|deluser", -3, kFlags, {}, inject<acl_deluser>, "username [username ...]",
       "Removes users, and closes their connections."},
      {"acl|list", 2, kFlags, {}, inject<acl_list>, "",
       "Returns the users as lines of an ACL file."},
      {"acl|users", 2, kFlags, {}, inject<acl_users>, "", "Returns the names of the users."},
      {"acl|whoami", 2, kHarmless, {}, acl_whoami, "", "Names this connection's user."},
      {"acl|cat", -2, kHarmless, {}, inject<acl_cat>, "[category]",
       "Lists the categories, or the commands in one."},
      {"acl|genpass", -2, kHarmless, {}, acl_genpass, "[bits]",
       "Makes a random password, of 256 bits unless told otherwise."},
      {"acl|dryrun", -4, kFlags, {}, inject<acl_dryrun>,
       "username command [argument [argument ...]]",
       "Says whether a user may make a request, without running it."},
      {"acl|log", -2, kFlags, {}, inject<acl_log>, "[count | RESET]",
       "Returns or forgets the latest denials and failed logins."},
      {"acl|load", 2, kFlags, {}, inject<acl_load>, "",
       "Replaces the users with those in the ACL file."},
      {"acl|save", 2, kFlags, {}, inject<acl_save>, "", "Writes the users to the ACL file."},
      {"acl|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
