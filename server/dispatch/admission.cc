#include "server/dispatch/admission.h"

#include <algorithm>

#include "server/clients/pause.h"
#include "server/dispatch/errors.h"
#include "server/dispatch/memory_limit.h"
#include "server/dispatch/permissions.h"
#include "server/dispatch/read_barriers.h"
#include "server/dispatch/snapshot_delay.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/replication_service.h"
#include "server/saving/storage_service.h"

namespace ebb {
namespace {

using replication::Access;
using Room = MemoryLimit::Room;

// Writers that do not wait for their replies are held once this much of the log is uncommitted.
constexpr uint64_t kMostUncommittedBytes = uint64_t{64} << 20;

std::unexpected<Error> unavailable(Access access) {
  switch (access) {
    case Access::kLinkDown:
      return failure(
          "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.");
    case Access::kLagging:
      return failure("MASTERDOWN This replica is further behind than replica-max-lag-ms allows.");
    case Access::kUnconfirmed:
      return failure("MASTERDOWN This node holds data that its group has not confirmed yet.");
    default:
      return failure("MASTERDOWN This node cannot confirm that it is still the primary.");
  }
}

// Data that could not be applied stays hidden until a full sync, which may take a REPLICAOF.
bool may_repair(const replication::Node& node, const Command& command) {
  return (command.name == "replicaof" || command.name == "slaveof") &&
         !node.status().problem.empty();
}

std::unexpected<Error> over_maxmemory() {
  return failure("OOM command not allowed when used memory > 'maxmemory'.");
}

bool permits(Permission permission, const PeerInfo& peer) {
  return permission == Permission::kYes || (permission == Permission::kLocal && peer.local);
}

}  // namespace

void Admission::refresh() {
  parts_.role.refresh();
  fast_path_ = find_fast_path();
}

// Each condition under which `admit` does anything for a read or a write must appear here.
CommandFlags Admission::find_fast_path() const {
  const Settings& settings = parts_.settings;
  if (parts_.role.access() != Access::kServe || parts_.log.loading() || settings.maxmemory != 0 ||
      parts_.pause.scope() != Pause::Scope::kNothing) {
    return 0;
  }
  if (!parts_.log.leading()) {
    return settings.replica_read_consistency == ReadConsistency::kStrong ? 0 : kReadOnly;
  }
  const bool writes_flow = parts_.role.may_write() && !parts_.storage.write_refusal() &&
                           settings.min_replicas_to_write == 0 && !log_is_backed_up() &&
                           parts_.keyspace.snapshot() == nullptr;
  return kReadOnly | (writes_flow ? kWrite : 0);
}

bool Admission::log_is_backed_up() const {
  const LogWriter& log = parts_.log;
  return log.leading() && log.committed() + kMostUncommittedBytes < log.end().offset;
}

Result<Admission::Verdict> Admission::admit(Client& client, const Command& command,
                                            Arguments arguments) {
  EBB_TRY(check_connection(client, command, arguments));
  if (busy()) {
    if (!command.has(kAllowBusy)) return failure("{}", busy_error_);
    return Verdict::kRun;
  }
  CommandFlags any = flags_of(command, arguments);
  CommandFlags all = any;
  const bool queues = client.transaction && !command.has(kNotQueued);
  if (command.has(kRunsQueue) && client.transaction) {
    any |= client.transaction->flags_of_any;
    all &= client.transaction->flags_of_all;
    // A script that was queued while data was refused did not count as a read, but may be one now.
    for (const Transaction::Queued& queued : client.transaction->commands) {
      any |= flags_of(*queued.command, queued.request.arguments()) & kReadOnly;
    }
  }

  const Pause::Scope paused = parts_.pause.scope();
  if (parts_.log.loading() && (all & kLoading) == 0 &&
      !may_repair(parts_.replication.node(), command)) {
    // A primary loads only for DEBUG RELOAD or LOADAOF, which is soon over, so clients wait for it.
    if (parts_.log.leading()) return Verdict::kPark;
    return failure("LOADING Redis is loading the dataset in memory");
  }
  if (EBB_TRY(check_access(any)) == Verdict::kPark) return Verdict::kPark;
  if (parts_.settings.maxmemory != 0 && parts_.memory_limit.make_room() == Room::kNone &&
      ((any & kDenyOom) != 0 || queues)) {
    return over_maxmemory();
  }
  const bool is_logged = (any & (kWrite | kMayReplicate)) != 0;
  // PFCOUNT, a read, does without its cache when nothing can be logged.
  if (is_logged && !command.has(kReadOnly)) EBB_TRY(check_write(any));
  if (paused == Pause::Scope::kEverything || (paused == Pause::Scope::kWrites && is_logged)) {
    return Verdict::kPark;
  }
  if (queues) return Verdict::kRun;
  if (is_logged && parts_.log.leading())
    return write_must_wait(client, command, arguments) ? Verdict::kPark : Verdict::kRun;
  if ((any & kReadOnly) != 0 && !parts_.log.leading() &&
      parts_.settings.replica_read_consistency == ReadConsistency::kStrong) {
    return EBB_TRY(parts_.barriers.pass(client)) ? Verdict::kRun : Verdict::kPark;
  }
  return Verdict::kRun;
}

// The script as a whole was admitted, but perhaps as one that only reads.
Status Admission::admit_in_script(CommandFlags flags) const {
  if (parts_.role.access() != Access::kServe && (flags & (kWrite | kReadOnly)) != 0) {
    return failure("ERR Can not execute the command on a stale replica");
  }
  if ((flags & (kWrite | kMayReplicate)) == 0) return {};
  EBB_TRY(check_write(flags));
  if (parts_.log.leading() && !parts_.role.may_write()) {
    return failure("TRYAGAIN Writes are paused, and this script did not wait for them");
  }
  const bool full = parts_.settings.maxmemory != 0 && parts_.memory_limit.room() == Room::kNone;
  return full && (flags & kDenyOom) != 0 ? over_maxmemory() : Status();
}

Status Admission::check_connection(const Client& client, const Command& command,
                                   Arguments arguments) const {
  if (!command.accepts(arguments.size()) || command.handler == nullptr) {
    return wrong_arity(command.name);
  }
  if (command.has(kProtected) && !permits(parts_.settings.enable_debug_command, client.peer)) {
    return failure(
        "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", "
        "you can run it from a local connection, otherwise you need to set this option in the "
        "configuration file, and then restart the server.");
  }
  if (client.authorization != Authorization::kUnrestricted) [[unlikely]] {
    EBB_TRY(parts_.authorizer.check(
        client, command, arguments,
        client.transaction ? acl::Context::kQueueing : acl::Context::kTopLevel));
  }
  if (client.transaction && command.has(kNoMulti)) {
    return failure("ERR Command not allowed inside a transaction");
  }
  if (client.is_subscriber() && client.protocol == Protocol::kResp2 &&
      !command.has(kWhileSubscribed)) {
    return failure(
        "ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are "
        "allowed in this context",
        command.name);
  }
  if (client.monitor && command.has(kWrite | kReadOnly | kMayReplicate)) {
    return failure("ERR Replica can't interact with the keyspace");
  }
  return {};
}

Result<Admission::Verdict> Admission::check_access(CommandFlags flags) const {
  const Access access = parts_.role.access();
  if (access == Access::kServe) [[likely]] {
    return Verdict::kRun;
  }
  // What is published on a replica reaches only its own subscribers, and needs nothing of the node.
  const bool reaches_log =
      (flags & kMayReplicate) != 0 &&
      (parts_.log.leading() || (access == Access::kWait && !parts_.log.loading()));
  if ((flags & (kWrite | kReadOnly)) == 0 && !reaches_log) return Verdict::kRun;
  if (access == Access::kWait) return Verdict::kPark;
  return unavailable(access);
}

Status Admission::check_write(CommandFlags flags) const {
  const LogWriter& log = parts_.log;
  if (log.leading() && log.failure()) {
    return failure("MISCONF Errors writing to the AOF file: {}", *log.failure());
  }
  if ((flags & kWrite) == 0) return {};
  if (!log.leading()) {
    return failure("READONLY You can't write against a read only replica.");
  }
  if (const auto& refusal = parts_.storage.write_refusal()) return failure("{}", *refusal);
  if (parts_.settings.min_replicas_to_write > 0 &&
      !parts_.replication.node().has_enough_replicas()) {
    return failure("NOREPLICAS Not enough good replicas to write.");
  }
  return {};
}

bool Admission::write_must_wait(const Client& client, const Command& command,
                                Arguments arguments) const {
  if (log_is_backed_up()) return true;
  SnapshotWalk* const snapshot = parts_.keyspace.snapshot();
  if (snapshot == nullptr) [[likely]] {
    return false;
  }
  const auto is_delayed = [&](const Command& each, Arguments words) {
    return snapshot_delays(*snapshot, client.database, each, flags_of(each, words), words);
  };
  if (!command.has(kRunsQueue)) return is_delayed(command, arguments);
  return std::ranges::any_of(client.transaction->commands, [&](const Transaction::Queued& queued) {
    return is_delayed(*queued.command, queued.request.arguments());
  });
}

}  // namespace ebb
