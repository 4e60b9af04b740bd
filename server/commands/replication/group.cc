// GROUP: what an operator decides when a group cannot.

#include <string>

#include "server/commands/common/help.h"
#include "server/dispatch/injector.h"
#include "server/node_link/replication_service.h"

namespace ebb {
namespace {

// Suspends the client, and returns the completion that answers it. `advice` follows an error.
replication::Completion answer_later(Call& call, const ReplicationService& service,
                                     std::string_view advice = {}) {
  return service.on_engine([pending = call.suspend(), advice](const Status& status) {
    pending.finish([&](Reply reply) {
      status ? reply.ok() : reply.error(fmt::format("ERR {}{}", status.error().message, advice));
    });
  });
}

Status group_force(Call& call, const ReplicationService& service, replication::Node& node) {
  Options options(call.from(2));
  const bool confirmed = options.accept("confirm");
  if (!options.done()) return syntax_error();
  const bool advises = !confirmed && node.status().group;
  node.force_primary(
      confirmed,
      answer_later(call, service, advises ? ". To go ahead, send GROUP FORCE CONFIRM" : ""));
  return {};
}

Status group_discard(Call& call, replication::Node& node) {
  const Status discarded = node.discard_data();
  if (!discarded) return failure("ERR {}", discarded.error().message);
  call.reply().ok();
  return {};
}

Status group_forget(Call& call, const ReplicationService& service, replication::Node& node) {
  node.forget(std::string(call[2]), answer_later(call, service));
  return {};
}

Status group_help(Call& call) {
  return help_from_lines(
      call,
      {
          "FORCE [CONFIRM]",
          "    Make this node the primary, with the data that it has. Without CONFIRM, only say",
          "    what that may lose.",
          "DISCARD",
          "    Let the group overwrite the writes that only this node holds.",
          "FORGET <host:port>",
          "    Remove a node that is gone for good from the group's record.",
      });
}

}  // namespace

CommandGroup group_commands() {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kStale | kNoMulti;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"group", -2, 0, {}, nullptr, "", "Makes the decisions that a group leaves to an operator."},
      {"group|force", -2, kFlags, {}, inject<group_force>, "[CONFIRM]",
       "Makes this node the primary, whatever that loses."},
      {"group|discard", 2, kFlags, {}, inject<group_discard>, "",
       "Lets the group overwrite the writes that only this node holds."},
      {"group|forget", 3, kFlags, {}, inject<group_forget>, "host:port",
       "Removes a dead node from the group."},
      {"group|help", 2, kLoading | kStale, {}, group_help, "", "Lists the subcommands."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
