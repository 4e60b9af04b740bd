#include "server/node_link/replication_service.h"

#include <algorithm>
#include <utility>

#include "persistence/common/logging.h"
#include "server/acl/access_control.h"
#include "server/base/event_loop.h"
#include "server/config/configuration.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/node_options.h"
#include "server/node_link/replication_info.h"
#include "server/stats/stats.h"

namespace ebb {

replication::NodeOptions ReplicationService::node_options(const Settings& settings) {
  return make_node_options(settings);
}

ReplicationService::ReplicationService(const Parts& parts)
    : parts_(parts),
      backups_({parts.loop, parts.configuration.settings(), parts.clients, parts.store,
                parts.snapshots, parts.node}) {
  const Settings& settings = parts_.configuration.settings();
  const auto tune = [this, &settings] {
    node().tune(node_tuning(settings, parts_.access.replica_gate()));
  };
  parts_.access.observe(tune);
  parts_.configuration.observe(
      {"repl-backlog-size", "repl-timeout", "replica-priority", "replica-serve-stale-data",
       "replica-max-lag-ms", "replica-wipe-guard", "min-replicas-to-write", "min-replicas-max-lag",
       "masteruser", "masterauth", "failover-busy-primary"},
      [tune] {
        tune();
        return Status();
      });
  parts_.configuration.observe(
      {"replica-announce-ip", "replica-announce-port", "port", "tls-port"},
      [this, &settings, announced = announced_address(settings)]() mutable -> Status {
        const replication::Address address = announced_address(settings);
        if (address != announced) EBB_TRY(node().announce(address));
        announced = address;
        return {};
      });
}

ReplicationService::~ReplicationService() = default;

void ReplicationService::tick() {
  count_traffic();
  const replication::NodeStatus& status = counted_;
  // A handover changes the primary without a REPLICAOF, so the setting is brought up to date here.
  if (!status.group && status.primary != ticked_primary_) {
    std::optional<HostAndPort> primary;
    if (status.primary) primary = {status.primary->host, status.primary->port};
    parts_.configuration.set_replicaof(std::move(primary));
  }
  ticked_primary_ = status.primary;
  backups_.tick();
  acknowledged();
}

void ReplicationService::count_traffic() {
  replication::NodeStatus status = node().status();
  const auto add = [&](uint64_t& total, uint64_t replication::NodeStatus::* counter) {
    total += status.*counter - std::min(status.*counter, counted_.*counter);
  };
  Stats& stats = parts_.stats;
  add(stats.total_net_repl_input_bytes, &replication::NodeStatus::bytes_received);
  add(stats.total_net_repl_output_bytes, &replication::NodeStatus::bytes_sent);
  add(stats.sync_full, &replication::NodeStatus::full_syncs);
  add(stats.sync_partial_ok, &replication::NodeStatus::resumes);
  add(stats.sync_partial_err, &replication::NodeStatus::failed_resumes);
  counted_ = std::move(status);
}

void ReplicationService::await_acknowledgements(
    Offset offset, std::function<bool(const replication::Acknowledgements&)> settled) {
  waiters_.push_back({offset, std::move(settled)});
  if (waiters_.size() == 1) node().watch_acknowledgements(true);
  // Acknowledgements that arrived before the watch began were not reported, so they are checked
  // once now.
  parts_.loop.post([this, alive = std::weak_ptr(alive_)] {
    if (!alive.expired()) acknowledged();
  });
}

void ReplicationService::acknowledged() {
  if (waiters_.empty()) return;
  waiters_.remove_if([this](const AcknowledgementWaiter& waiter) {
    return waiter.settled(node().acknowledgements(waiter.offset));
  });
  if (waiters_.empty()) node().watch_acknowledgements(false);
}

replication::Completion ReplicationService::on_engine(
    std::function<void(const Status&)> done) const {
  return
      [&loop = parts_.loop, alive = std::weak_ptr(alive_), done = std::move(done)](Status status) {
        loop.post([alive, done, status = std::move(status)] {
          if (!alive.expired()) done(status);
        });
      };
}

void ReplicationService::prepare_shutdown(const ShutdownOptions& options,
                                          std::function<void()> done) {
  const replication::Completion finish = on_engine([done = std::move(done)](const Status& status) {
    if (!status) log_warning("Shutting down without a successor: {}", status.error().message);
    done();
  });
  const replication::NodeStatus status = node().status();
  if (options.now || status.role != replication::Role::kPrimary) return finish({});
  if (status.group) {
    if (const Status begun = node().hand_over({.shutting_down = true}, finish); !begun)
      finish(begun);
    return;
  }
  const SteadyTime deadline =
      parts_.loop.clock().steady() + parts_.configuration.settings().shutdown_timeout;
  await_acknowledgements(parts_.log.pending_end(), [this, finish, deadline](const auto& counts) {
    const auto online =
        std::ranges::count(node().status().replicas, true, &replication::ReplicaStatus::online);
    const bool behind = counts.replicas_written < online;
    if (behind && parts_.loop.clock().steady() < deadline) return false;
    if (behind) log_warning("Shutting down although a replica lacks the end of the log");
    finish({});
    return true;
  });
}

Offset ReplicationService::offset() const {
  return parts_.log.pending_end();
}

void ReplicationService::write_info(InfoWriter& info) const {
  write_replication_info(info, node().status(), parts_.configuration.settings(), offset());
}

}  // namespace ebb
