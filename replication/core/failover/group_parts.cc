#include "replication/core/failover/group_parts.h"

#include <algorithm>

namespace ebb::replication {

std::optional<FailoverObstacle> GroupParts::etcd_obstacle() const {
  using Kind = FailoverObstacle::Kind;
  if (!context.registry->reachable()) return {{Kind::kEtcdUnreachable, "etcd is unreachable"}};
  if (keeper.lost()) return {{Kind::kRecordLost, "etcd does not hold the group's record"}};
  if (const std::optional<std::string> refusal = context.registry->refusal()) {
    return {{Kind::kEtcdRefuses, fmt::format("etcd refuses changes ({})", *refusal)}};
  }
  return std::nullopt;
}

bool GroupParts::etcd_usable() const {
  return !etcd_obstacle();
}

// The first release does not enrol its incarnation, so its address must do.
bool GroupParts::shares_etcd(const Report& report) const {
  return record().lists(report.sender.incarnation) || report.protocol == kFirstProtocol;
}

size_t GroupParts::count_followers(const std::function<bool(const Report&)>& counts) const {
  return static_cast<size_t>(std::ranges::count_if(peers.all(), [&](const Peers::Peer& peer) {
    const Report* report = peers.fresh(peer);
    // One that has seen a record which etcd has since lost would ignore the new primary's.
    return report && report->loaded && report->fitness.stores_batches() &&
           (report->priority != 0 || record().is_in_sync(report->sender.incarnation)) &&
           (!report->record || record().stamp() == report->record->stamp() ||
            record().supersedes(*report->record)) &&
           counts(*report);
  }));
}

Record GroupParts::draft_epoch(const Process& primary, LogPosition log_end,
                               const FailoverCause& cause) const {
  Record next = keeper.draft();
  next.epoch = {.counter = std::max(next.epoch.counter, log_end.epoch.counter) + 1,
                .id = context.random()};
  next.primary = primary;
  next.handed_over = false;
  note_failover(next, record().primary.address, cause);
  return next;
}

void GroupParts::note_failover(Record& next, const Address& previous,
                               const FailoverCause& cause) const {
  next.failovers.push_back({.epoch = next.epoch.counter,
                            .time = context.time(),
                            .from = previous,
                            .to = next.primary.address,
                            .kind = cause.kind,
                            .cause = cause.text,
                            .fault = cause.fault,
                            .stall_streak = cause.stall_streak});
  next.trim_failovers();
}

}  // namespace ebb::replication
