#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "server/http/metrics.h"

namespace ebb::http {
namespace {

using replication::CommitWaits;
using replication::FailoverObstacle;
using replication::Fault;
using replication::MemberStatus;
using replication::NodeStatus;

// Every fault has a series at all times, so that a graph has no gaps.
void write_fitness_metrics(Exposition& page, const replication::Fitness& fitness) {
  page.gauge("ebb_fit", "Whether this node can store and run commands.").sample(fitness.fit());
  page.gauge("ebb_fault", "Whether this fault is what makes the node unfit.");
  for (int number = 1; number <= std::to_underlying(replication::kLastFault); ++number) {
    const auto fault = static_cast<Fault>(number);
    page.sample(fitness.fault == fault, {{"fault", std::string(name_of(fault))}});
  }
}

void write_clock_metrics(Exposition& page, const replication::ClockStatus& clock) {
  page.gauge("ebb_clock_error_seconds",
             "This node's wall clock minus its group's, or else its primary's; 0 with neither.")
      .sample(in_seconds(clock.own_error.value_or(Millis(0))));
  page.gauge("ebb_clocks_agree", "Whether the wall clocks of a majority of the group agree.")
      .sample(clock.agreed);
  page.gauge("ebb_log_time_error_seconds", "What a primary has yet to correct in the log's time.")
      .sample(in_seconds(clock.log_error));
  page.counter("ebb_log_time_steps_total", "Corrections of the log's time that were jumps.")
      .sample(clock.steps);
}

void write_commit_metrics(Exposition& page, const CommitWaits& waits) {
  std::vector<Exposition::Bucket> buckets;
  uint64_t count = 0;
  for (size_t index = 0; index < CommitWaits::kBounds.size(); ++index) {
    count += waits.counts.at(index);
    buckets.push_back({in_seconds(CommitWaits::kBounds.at(index)), count});
  }
  page.histogram("ebb_commit_wait_seconds", "How long a primary's batches waited for their commit.")
      .distribution(buckets, count + waits.counts.back(), in_seconds(waits.total));
  page.gauge("ebb_commit_pending_seconds", "The age of the oldest batch that is not committed.")
      .sample(in_seconds(waits.pending));
}

void write_feed_metrics(Exposition& page, const NodeStatus& status) {
  // A replica that has just reconnected is listed twice, and a repeated series spoils a scrape.
  std::map<std::string, const replication::ReplicaStatus*> replicas;
  for (const auto& replica : status.replicas) replicas[replica.address.text()] = &replica;

  page.gauge("ebb_replicas", "Replicas that this node feeds.").sample(replicas.size());
  page.gauge("ebb_replica_lag_bytes", "Log that a replica of this node has not acknowledged.");
  for (const auto& [name, replica] : replicas) page.sample(replica->lag_bytes, {{"replica", name}});
  page.gauge("ebb_replica_lag_seconds", "How old the data of a replica of this node may be.");
  for (const auto& [name, replica] : replicas) {
    page.sample(in_seconds(replica->lag), {{"replica", name}});
  }
  page.counter("ebb_full_syncs_total", "Full syncs served.").sample(status.full_syncs);
  page.counter("ebb_resumed_syncs_total", "Replicas that resumed from the log.")
      .sample(status.resumes);
}

void write_link_metrics(Exposition& page, const NodeStatus& status) {
  page.gauge("ebb_replication_link_up", "Whether this replica streams from its primary.")
      .sample(status.link == replication::LinkState::kConnected);
  page.gauge("ebb_replication_lag_bytes", "Committed log that this replica has not applied.")
      .sample(status.lag_bytes);
  if (!status.lag) return;
  page.gauge("ebb_replication_lag_seconds", "Time since this replica last held all commits.")
      .sample(in_seconds(*status.lag));
}

void write_group_metrics(Exposition& page, const replication::GroupStatus& group) {
  const auto gauge = [&](std::string_view name, std::string_view help, auto value) {
    page.gauge(name, help).sample(value, {{"group", group.name}});
  };
  gauge("ebb_group_members", "Nodes in the group's record.", group.members.size());
  gauge("ebb_group_members_reachable", "Nodes that this one hears, itself included.",
        std::ranges::count(group.members, true, &MemberStatus::reachable));
  gauge("ebb_group_in_sync", "Nodes in the in-sync set, the primary included.",
        std::ranges::count(group.members, true, &MemberStatus::in_sync));
  gauge("ebb_group_min_in_sync", "The setting min-in-sync.", group.min_in_sync);
  gauge("ebb_group_has_primary", "Whether this node knows of a primary that serves.",
        group.serving_primary.has_value());
  gauge("ebb_group_etcd_reachable", "Whether etcd answers this node.", group.etcd_reachable);
  gauge("ebb_group_members_fit", "Nodes that this one hears and that are fit, itself included.",
        std::ranges::count_if(group.members, [](const MemberStatus& member) {
          return member.reachable && member.fitness.fit();
        }));
  page.counter("ebb_group_removals_total", "Members that this node took out of the in-sync set.")
      .sample(group.removals, {{"group", group.name}});
}

void write_failover_metrics(Exposition& page, const replication::GroupStatus& group) {
  const auto& obstacle = group.failover_obstacle;
  page.gauge("ebb_group_failover_possible", "Whether the group could replace its primary now.")
      .sample(!obstacle, {{"group", group.name}});
  page.gauge("ebb_group_failover_obstacle", "Whether this is why no failover is possible.");
  for (int number = 0; number <= std::to_underlying(FailoverObstacle::kLastKind); ++number) {
    const auto kind = static_cast<FailoverObstacle::Kind>(number);
    page.sample(obstacle && obstacle->kind == kind,
                {{"group", group.name}, {"obstacle", std::string(name_of(kind))}});
  }
  if (group.failovers.empty()) return;
  const replication::Failover& last = group.failovers.back();
  page.gauge("ebb_group_last_failover_timestamp_seconds", "When the primary last changed, and how.")
      .sample(in_seconds(last.time.time_since_epoch()),
              {{"group", group.name}, {"kind", std::string(name_of(last.kind))}});
}

}  // namespace

void write_node_metrics(Exposition& page, const NodeState& node, const FailoverHistory& history) {
  const NodeStatus& status = node.status;
  page.gauge("ebb_primary", "Whether /primary answers 200.")
      .sample(check_primary(node).has_value());
  page.gauge("ebb_ready", "Whether /readyz answers 200.").sample(check_ready(node).has_value());
  page.gauge("ebb_epoch", "The epoch of the last batch in the log.").sample(status.epoch.counter);
  page.counter("ebb_failovers_total", "Changes of primary that this process has seen.")
      .sample(history.count());
  page.gauge("ebb_log_end_bytes", "The offset at which the log ends.").sample(status.log_end.bytes);
  page.gauge("ebb_log_committed_bytes", "The offset up to which the log is committed.")
      .sample(status.committed.bytes);
  write_fitness_metrics(page, status.fitness);
  write_clock_metrics(page, status.clock);
  write_commit_metrics(page, status.commit_waits);
  write_feed_metrics(page, status);
  if (status.role == replication::Role::kReplica) write_link_metrics(page, status);
  if (!status.group) return;
  write_group_metrics(page, *status.group);
  write_failover_metrics(page, *status.group);
}

}  // namespace ebb::http
