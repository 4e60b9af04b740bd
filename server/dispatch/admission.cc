#include "server/dispatch/admission.h"

#include <algorithm>

#include "server/clients/clients.h"
#include "server/clients/pause.h"
#include "server/dispatch/errors.h"
#include "server/dispatch/permissions.h"
#include "server/keyspace/evictor.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/replicating/log_writer.h"
#include "server/replicating/replication_service.h"
#include "server/stats/latency_monitor.h"
#include "server/storage/storage_service.h"

namespace ebb {
namespace {

using replication::Access;

// Writers that do not wait for their replies are held once this much of the log is uncommitted.
constexpr uint64_t kMostUncommittedBytes = uint64_t{64} << 20;
constexpr std::chrono::microseconds kEvictionBudget{500};
constexpr int kEvictionsPerClockRead = 16;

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
bool may_mend(const Services& services, const Command& command) {
  return (command.name == "replicaof" || command.name == "slaveof") &&
         !services.replication.node().status().problem.empty();
}

std::unexpected<Error> over_maxmemory() {
  return failure("OOM command not allowed when used memory > 'maxmemory'.");
}

bool permits(Permission permission, const PeerInfo& peer) {
  return permission == Permission::kYes || (permission == Permission::kLocal && peer.local);
}

}  // namespace

Admission::Admission(const Services& services)
    : services_(services),
      evictor_(std::make_unique<Evictor>(services.keyspace)),
      stopwatch_(services.loop.clock()) {}

Admission::~Admission() = default;

void Admission::refresh() {
  LogWriter& log = services_.log;
  log.advance_time();
  refreshed_ = latest_ = stopwatch_.read();
  access_ = services_.replication.node().access(refreshed_);
  may_write_ = log.leading() && !log.loading() && !log.failure() && access_ == Access::kServe &&
               services_.pause.scope() == Pause::Scope::kNothing;
  services_.keyspace.set_time(log.now(), due_keys());
  services_.keyspace.set_usage_time(refreshed_);
  unhindered_ = find_unhindered();
  if (log.wants_step_back()) [[unlikely]] {
    step_time_back();
  }
}

// This deletes in one go, however much is due, so that the very next lifetime is right.
void Admission::step_time_back() {
  LogWriter& log = services_.log;
  Keyspace& keyspace = services_.keyspace;
  if (log.loading()) return;
  if (may_write_) expire_all_();
  keyspace.refresh_next_deadline();
  if (keyspace.next_deadline() < log.now()) return;
  log.step_back();
  keyspace.set_time(log.now(), due_keys());
  latest_ = stopwatch_.read();
}

// Each condition under which `admit` does anything for a read or a write must appear here.
CommandFlags Admission::find_unhindered() const {
  const Settings& settings = services_.settings;
  if (access_ != Access::kServe || services_.log.loading() || settings.maxmemory != 0 ||
      services_.pause.scope() != Pause::Scope::kNothing) {
    return 0;
  }
  if (!services_.log.leading()) {
    return settings.replica_read_consistency == ReadConsistency::kStrong ? 0 : kReadOnly;
  }
  const bool writes_flow = may_write_ && !services_.storage.write_refusal() &&
                           settings.min_replicas_to_write == 0 && !log_is_backed_up() &&
                           services_.keyspace.snapshot() == nullptr;
  return kReadOnly | (writes_flow ? kWrite : 0);
}

bool Admission::log_is_backed_up() const {
  const LogWriter& log = services_.log;
  return log.leading() && log.committed() + kMostUncommittedBytes < log.end().offset;
}

DueKeys Admission::due_keys() const {
  if (may_write_) return DueKeys::kDelete;
  return !services_.log.leading() && services_.settings.replica_serve_expired ? DueKeys::kServe
                                                                              : DueKeys::kHide;
}

Result<Admission::Verdict> Admission::admit(Client& client, const Command& command,
                                            Arguments arguments) {
  EBB_TRY(check_connection(client, command, arguments));
  if (busy()) {
    if (!command.has(kAllowBusy)) return failure("{}", busy_error_);
    return Verdict::kRun;
  }
  CommandFlags any = command.flags_for(services_, arguments);
  CommandFlags all = any;
  const bool queues = client.transaction && !command.has(kNotQueued);
  if (command.has(kRunsQueue) && client.transaction) {
    any |= client.transaction->flags_of_any;
    all &= client.transaction->flags_of_all;
    // A script that was queued while data was refused did not count as a read, but may be one now.
    for (const Transaction::Queued& queued : client.transaction->commands) {
      any |= queued.command->flags_for(services_, queued.request.arguments()) & kReadOnly;
    }
  }

  const Pause::Scope paused = services_.pause.scope();
  if (services_.log.loading() && (all & kLoading) == 0 && !may_mend(services_, command)) {
    // A reload that holds writes is the server's own doing, and soon over.
    if (services_.log.leading()) return Verdict::kPark;
    return failure("LOADING Redis is loading the dataset in memory");
  }
  if (EBB_TRY(check_access(any)) == Verdict::kPark) return Verdict::kPark;
  if (services_.settings.maxmemory != 0 && make_room() == Room::kNone &&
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
  if (is_logged && services_.log.leading())
    return write_must_wait(client, command, arguments) ? Verdict::kPark : Verdict::kRun;
  if ((any & kReadOnly) != 0 && !services_.log.leading() &&
      services_.settings.replica_read_consistency == ReadConsistency::kStrong) {
    return check_barrier(client);
  }
  return Verdict::kRun;
}

// The script as a whole was admitted, but perhaps as one that only reads.
Status Admission::admit_in_script(CommandFlags flags) const {
  if (access_ != Access::kServe && (flags & (kWrite | kReadOnly)) != 0) {
    return failure("ERR Can not execute the command on a stale replica");
  }
  if ((flags & (kWrite | kMayReplicate)) == 0) return {};
  EBB_TRY(check_write(flags));
  if (services_.log.leading() && !may_write_) {
    return failure("TRYAGAIN Writes are paused, and this script did not wait for them");
  }
  const bool full = services_.settings.maxmemory != 0 && room_ == Room::kNone;
  return full && (flags & kDenyOom) != 0 ? over_maxmemory() : Status();
}

Status Admission::check_connection(const Client& client, const Command& command,
                                   Arguments arguments) const {
  if (!command.accepts(arguments.size()) || command.handler == nullptr) {
    return wrong_arity(command.name);
  }
  if (command.has(kProtected) && !permits(services_.settings.enable_debug_command, client.peer)) {
    return failure(
        "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", "
        "you can run it from a local connection, otherwise you need to set this option in the "
        "configuration file, and then restart the server.");
  }
  if (client.standing != Standing::kUnrestricted) [[unlikely]] {
    EBB_TRY(
        check_permission(services_, client, command, arguments,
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
  if (access_ == Access::kServe) [[likely]] {
    return Verdict::kRun;
  }
  // What is published on a replica reaches only its own subscribers, and needs nothing of the node.
  const bool reaches_log =
      (flags & kMayReplicate) != 0 &&
      (services_.log.leading() || (access_ == Access::kWait && !services_.log.loading()));
  if ((flags & (kWrite | kReadOnly)) == 0 && !reaches_log) return Verdict::kRun;
  if (access_ == Access::kWait) return Verdict::kPark;
  return unavailable(access_);
}

Status Admission::check_write(CommandFlags flags) const {
  const LogWriter& log = services_.log;
  if (log.leading() && log.failure()) {
    return failure("MISCONF Errors writing to the AOF file: {}", *log.failure());
  }
  if ((flags & kWrite) == 0) return {};
  if (!log.leading()) {
    return failure("READONLY You can't write against a read only replica.");
  }
  if (const auto& refusal = services_.storage.write_refusal()) return failure("{}", *refusal);
  if (services_.settings.min_replicas_to_write > 0 &&
      !services_.replication.node().has_enough_replicas()) {
    return failure("NOREPLICAS Not enough good replicas to write.");
  }
  return {};
}

bool Admission::write_must_wait(const Client& client, const Command& command,
                                Arguments arguments) const {
  if (log_is_backed_up()) return true;
  if (services_.keyspace.snapshot() == nullptr) [[likely]] {
    return false;
  }
  if (!command.has(kRunsQueue)) return snapshot_delays(client.database, command, arguments);
  return std::ranges::any_of(client.transaction->commands, [&](const Transaction::Queued& queued) {
    return snapshot_delays(client.database, *queued.command, queued.request.arguments());
  });
}

bool Admission::snapshot_delays(uint32_t database, const Command& command,
                                Arguments arguments) const {
  SnapshotWalk* const snapshot = services_.keyspace.snapshot();
  if (snapshot == nullptr) return false;
  const bool may_be_writing_script =
      command.script_flags != nullptr &&
      (command.flags_for(services_, arguments) & (kWrite | kMayReplicate)) != 0;
  if (!command.has(kWrite) && !may_be_writing_script) return false;
  if (snapshot->congested()) return true;
  // What is deleted or overwritten can be left to the snapshot, and need not wait.
  return std::ranges::any_of(keys_of(command, arguments), [&](const KeyUse& use) {
    // XREADGROUP changes keys that, for the sake of ACL, it is said only to read.
    const bool changes = (use.flags & kKeyRw) != 0 || command.group == "stream";
    return changes && snapshot->holds(database, arguments[use.index]);
  });
}

// A barrier vouches only for the requests that had arrived when it was asked for.
Result<Admission::Verdict> Admission::check_barrier(Client& client) const {
  Barrier& barrier = client.barrier;
  const uint64_t request_end = client.bytes_received - client.input.size() + client.request_size;
  if (request_end > barrier.covers) {
    barrier = {services_.replication.node().request_barrier(), client.bytes_received};
    return Verdict::kPark;
  }
  if (!barriers_settled_ || barrier.ticket > *barriers_settled_) return Verdict::kPark;
  if (!barriers_passed_ || barrier.ticket > *barriers_passed_) {
    return failure("MASTERDOWN The primary did not confirm that this replica is up to date.");
  }
  // The time may have stepped back since the barrier, so a later batch counts even if it is
  // earlier.
  const LogWriter& log = services_.log;
  services_.keyspace.set_time(
      log.end().offset > barrier_end_ ? log.last_batch_time() : barrier_time_, due_keys());
  return Verdict::kRun;
}

void Admission::settle_barriers(uint64_t ticket, std::optional<UnixTime> primary_time,
                                Offset log_end) {
  barriers_settled_ = std::max(ticket, barriers_settled_.value_or(0));
  if (!primary_time) return;
  barriers_passed_ = std::max(ticket, barriers_passed_.value_or(0));
  barrier_time_ = *primary_time;
  barrier_end_ = log_end;
}

Admission::Room Admission::make_room() {
  if (!may_write_ || !evictor_->over_limit()) return room_ = Room::kEnough;
  const SteadyTime start = tick();
  room_ = Room::kEnough;
  for (int evicted = 1; room_ == Room::kEnough && evictor_->over_limit(); ++evicted) {
    if (!evictor_->evict_one()) {
      room_ = Room::kNone;
    } else if (evicted % kEvictionsPerClockRead == 0 && tick() - start > kEvictionBudget) {
      room_ = Room::kEvicting;
    }
  }
  services_.clients.push_ahead_of_reply();
  services_.latency.record("eviction-cycle", tick() - start, services_.log.now());
  return room_;
}

}  // namespace ebb
