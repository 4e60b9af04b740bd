#include "server/node_link/replication_info.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <numeric>
#include <optional>
#include <ranges>
#include <string>

#include "server/config/settings.h"
#include "server/stats/info_writer.h"

namespace ebb {
namespace {

using replication::LinkState;
using replication::NodeStatus;

int64_t whole_seconds(std::optional<Millis> duration) {
  return duration ? std::chrono::floor<std::chrono::seconds>(*duration).count() : -1;
}

// Forty hexadecimal digits, as Redis's replication ids have.
std::string replication_id(Epoch epoch) {
  return fmt::format("{:016x}{:024x}", epoch.id, epoch.counter);
}

void write_link(InfoWriter& info, const NodeStatus& status, const Settings& settings,
                Offset applied) {
  const bool up = status.link == LinkState::kConnected;
  info.field("master_host", status.primary ? status.primary->host : "?");
  info.field("master_port", status.primary ? status.primary->port : 0);
  info.field("master_link_status", up ? "up" : "down");
  info.field("master_last_io_seconds_ago", up ? whole_seconds(status.since_contact) : -1);
  info.field("master_sync_in_progress", status.link == LinkState::kSyncing);
  info.field("slave_read_repl_offset",
             status.redis ? status.redis->received : status.log_end.bytes);
  info.field("slave_repl_offset", status.redis ? status.redis->applied : applied.bytes);
  if (status.redis) info.field("master_kind", "redis");
  if (status.link == LinkState::kSyncing) {
    info.field("master_sync_read_bytes", status.sync_bytes_received);
    info.field("master_sync_last_io_seconds_ago", whole_seconds(status.since_contact));
  }
  if (!up) info.field("master_link_down_since_seconds", whole_seconds(status.link_down_for));
  info.field("slave_priority", settings.replica_priority);
  info.field("slave_read_only", settings.replica_read_only);
  info.field("replica_announced", settings.replica_announced);
  info.field("replica_lag_bytes", status.lag_bytes);
  info.field("replica_lag_ms", status.lag ? status.lag->count() : -1);
}

void write_replicas(InfoWriter& info, const NodeStatus& status, const Settings& settings) {
  info.field("connected_slaves", status.replicas.size());
  if (settings.min_replicas_to_write > 0 && settings.min_replicas_max_lag.count() > 0) {
    info.field(
        "min_slaves_good_slaves", std::ranges::count_if(status.replicas, [&](const auto& replica) {
          return replica.online && replica.since_acknowledgement <= settings.min_replicas_max_lag;
        }));
  }
  size_t index = 0;
  for (const replication::ReplicaStatus& replica : status.replicas) {
    info.parts(fmt::format("slave{}", index),
               {{"ip", replica.address.host},
                {"port", replica.address.port},
                {"state", replica.online ? "online" : "send_bulk"},
                {"offset", replica.written.bytes},
                {"lag", whole_seconds(replica.since_acknowledgement)}});
    // A line of its own, since some monitoring agents take the one above apart by position.
    info.parts(fmt::format("replica_lag{}", index++),
               {{"bytes", replica.lag_bytes}, {"ms", replica.lag.count()}});
  }
}

void write_fitness(InfoWriter& info, const replication::Fitness& fitness) {
  info.field("repl_fit", fitness.fit());
  if (fitness.fit()) return;
  info.field("repl_fault", name_of(fitness.fault));
  info.field("repl_fault_reason", fitness.reason);
}

void write_commit_waits(InfoWriter& info, const replication::CommitWaits& waits) {
  info.field("repl_commits", std::reduce(waits.counts.begin(), waits.counts.end()));
  info.field("repl_commit_wait_usec", waits.total.count());
  info.field("repl_commit_pending_usec", waits.pending.count());
}

void write_clock(InfoWriter& info, const replication::ClockStatus& clock) {
  if (clock.own_error) info.field("repl_clock_error_ms", clock.own_error->count());
  info.field("repl_clocks_agree", clock.agreed);
  info.field("repl_log_time_error_ms", clock.log_error.count());
  info.field("repl_log_time_steps", clock.steps);
}

void write_failovers(InfoWriter& info, const replication::GroupStatus& group) {
  info.field("group_failover_possible", !group.failover_obstacle);
  if (const auto& obstacle = group.failover_obstacle) {
    info.field("group_failover_obstacle", name_of(obstacle->kind));
    info.field("group_failover_obstacle_reason", obstacle->reason);
  }
  info.field("group_failovers", group.failovers.size());
  size_t index = 0;
  for (const replication::Failover& failover : std::views::reverse(group.failovers)) {
    info.parts(fmt::format("group_failover{}", index++), {{"epoch", failover.epoch},
                                                          {"time_ms", unix_millis(failover.time)},
                                                          {"from", failover.from.text()},
                                                          {"to", failover.to.text()},
                                                          {"kind", name_of(failover.kind)},
                                                          {"cause", failover.cause}});
  }
}

void write_group(InfoWriter& info, const replication::GroupStatus& group) {
  std::string in_sync;
  for (const replication::MemberStatus& member : group.members) {
    if (member.in_sync) in_sync += (in_sync.empty() ? "" : " ") + member.address.text();
  }
  info.field("group_name", group.name);
  info.field("group_epoch", group.epoch);
  info.field("group_primary", group.serving_primary ? group.serving_primary->text() : "");
  info.field("group_in_sync", in_sync);
  info.field("group_in_sync_count",
             std::ranges::count(group.members, true, &replication::MemberStatus::in_sync));
  info.field("group_min_in_sync", group.min_in_sync);
  info.field("group_timeout_ms", group.failover_timeout.count());
  info.field("group_etcd_reachable", group.etcd_reachable);
  info.field("group_members", group.members.size());
  size_t index = 0;
  for (const replication::MemberStatus& member : group.members) {
    info.parts(fmt::format("group_member{}", index++), {{"ip", member.address.host},
                                                        {"port", member.address.port},
                                                        {"primary", member.primary},
                                                        {"in_sync", member.in_sync},
                                                        {"reachable", member.reachable},
                                                        {"priority", member.priority},
                                                        {"offset", member.offset.bytes},
                                                        {"fault", name_of(member.fitness.fault)}});
  }
  info.field("group_removals", group.removals);
  write_failovers(info, group);
}

}  // namespace

void write_replication_info(InfoWriter& info, const NodeStatus& status, const Settings& settings,
                            Offset applied) {
  const bool primary = status.role == replication::Role::kPrimary;
  info.field("role", primary ? "master" : "slave");
  if (!primary) write_link(info, status, settings, applied);
  write_replicas(info, status, settings);
  const char* const failover = primary ? "waiting-for-sync" : "failover-in-progress";
  info.field("master_failover_state", status.handing_over ? failover : "no-failover");
  info.field("master_replid", replication_id(status.epoch));
  info.field("master_replid2", replication_id(status.previous_epoch));
  info.field("master_repl_offset", applied.bytes);
  info.field("second_repl_offset", status.previous_epoch == Epoch{}
                                       ? int64_t{-1}
                                       : static_cast<int64_t>(status.epoch_start.bytes + 1));
  const bool has_backlog = status.backlog_bytes > 0;
  info.field("repl_backlog_active", has_backlog);
  info.field("repl_backlog_size", settings.repl_backlog_size);
  info.field("repl_backlog_first_byte_offset", has_backlog ? status.backlog_start.bytes + 1 : 0);
  info.field("repl_backlog_histlen", status.backlog_bytes);

  info.field("repl_epoch", status.epoch.counter);
  info.field("repl_commit_offset", status.committed.bytes);
  info.field("repl_grpc_port", status.grpc_port);
  write_fitness(info, status.fitness);
  write_commit_waits(info, status.commit_waits);
  write_clock(info, status.clock);
  if (status.group) write_group(info, *status.group);
  if (!status.problem.empty()) info.field("repl_problem", status.problem);
}

}  // namespace ebb
