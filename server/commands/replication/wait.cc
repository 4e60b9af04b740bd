// Waiting for a client's writes to reach replicas and disks: WAIT, WAITAOF.

#include <functional>
#include <optional>

#include "server/clients/client.h"
#include "server/config/settings.h"
#include "server/dispatch/injector.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/replication_service.h"

namespace ebb {
namespace {

using replication::Acknowledgements;

struct Goal {
  std::function<bool(const Acknowledgements&)> is_met;
  std::function<void(Reply, const Acknowledgements&)> write;
};

void reply_once_met(Call& call, const LogWriter& log, ReplicationService& service,
                    std::optional<Millis> timeout, const Goal& goal) {
  const Offset offset = call.client().last_write;
  const auto write_counts = [&service, offset, write = goal.write](Reply reply) {
    write(reply, service.node().acknowledgements(offset));
  };
  if (!call.may_wait() || goal.is_met(service.node().acknowledgements(offset))) {
    return write_counts(call.reply());
  }
  const PendingReply pending = call.suspend(timeout, write_counts);
  service.await_acknowledgements(offset, [pending, goal, &log](const Acknowledgements& counts) {
    if (!log.leading()) {
      pending.finish([](Reply reply) {
        reply.error(
            "UNBLOCKED force unblock from blocking operation, instance state changed (master "
            "-> replica?)");
      });
    } else if (goal.is_met(counts)) {
      pending.finish([&](Reply reply) { goal.write(reply, counts); });
    }
    return !pending.awaited();
  });
}

Status wait(Call& call, const LogWriter& log, ReplicationService& service) {
  if (!log.leading()) {
    return failure(
        "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if "
        "a replica is configured to be writable (which is not the default) writes to replicas are "
        "just local and are not propagated.");
  }
  const int64_t replicas = EBB_TRY(integer_from(call[1]));
  const std::optional<Millis> timeout = EBB_TRY(timeout_in_millis(call[2], call.now()));
  reply_once_met(
      call, log, service, timeout,
      {.is_met =
           [=](const Acknowledgements& counts) { return counts.replicas_written >= replicas; },
       .write = [](Reply reply, const auto& counts) { reply.integer(counts.replicas_written); }});
  return {};
}

Status waitaof(Call& call, const LogWriter& log, ReplicationService& service) {
  const bool local = EBB_TRY(integer_between(call[1], 0, 1)) == 1;
  const int64_t replicas = EBB_TRY(count_from(call[2]));
  const std::optional<Millis> timeout = EBB_TRY(timeout_in_millis(call[3], call.now()));
  const Settings& settings = call.settings();
  if (!log.leading()) {
    return failure(
        "ERR WAITAOF cannot be used with replica instances. Please also note that writes to "
        "replicas are just local and are not propagated.");
  }
  if (local && !settings.appendonly) {
    return failure("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
  }
  const auto is_met = [=](const Acknowledgements& counts) {
    return (counts.locally_synced || !local) && counts.replicas_synced >= replicas;
  };
  const auto write = [&settings](Reply reply, const Acknowledgements& counts) {
    reply.array(2);
    reply.integer(settings.appendonly && counts.locally_synced ? 1 : 0);
    reply.integer(counts.replicas_synced);
  };
  reply_once_met(call, log, service, timeout, {is_met, write});
  return {};
}

}  // namespace

CommandGroup wait_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"wait", 3, kConnectionCategory, {}, inject<wait>, "numreplicas timeout",
       "Waits until replicas have this connection's writes."},
      {"waitaof", 4, kNoScript | kConnectionCategory, {}, inject<waitaof>,
       "numlocal numreplicas timeout",
       "Waits until this connection's writes are fsynced, here and on replicas."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
