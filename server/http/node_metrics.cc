#include <algorithm>
#include <map>

#include "server/http/metrics.h"

namespace ebb::http {
namespace {

using replication::MemberStatus;
using replication::NodeStatus;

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
  write_feed_metrics(page, status);
  if (status.role == replication::Role::kReplica) write_link_metrics(page, status);
  if (status.group) write_group_metrics(page, *status.group);
}

}  // namespace ebb::http
