#include "replication/core/failover/handover.h"

#include <tuple>
#include <utility>

namespace ebb::replication {

Handover::Handover(GroupParts& group, Process successor, bool adoption, Millis time_limit)
    : group_(group),
      successor_(std::move(successor)),
      adoption_(adoption),
      deadline_(group.context.now() + time_limit),
      drain_(group.context, group.log) {}

Result<Handover> Handover::begin(GroupParts& group, const Term& term,
                                 const HandoverRequest& request) {
  if (!term.serving()) return failure("the primary is not serving");
  if (!group.context.registry->reachable()) return failure("etcd is unreachable");
  if (!group.keeper.etcd_agrees()) return failure("etcd does not hold the group's record");
  const Report* best = nullptr;
  for (const Process& member : group.record().in_sync) {
    const Report* report = group.peers.fresh(member);
    if (!report || !report->healthy || report->priority == 0 || !term.responsive(member)) continue;
    if (request.successor.value_or(member.address) != member.address) continue;
    if (!best ||
        std::tuple(!report->linked, report->priority) < std::tuple(!best->linked, best->priority)) {
      best = report;
    }
  }
  if (!best && request.successor) {
    return failure("{} is not a replica in the in-sync set", request.successor->text());
  }
  if (!best) return failure("no replica in the in-sync set can take over");
  const Millis limit = request.time_limit > Millis(0) ? request.time_limit : group.record().timeout;
  return Handover(group, best->sender, false, limit);
}

std::optional<Handover> Handover::begin_adoption(GroupParts& group) {
  const Report* best = nullptr;
  for (const Peers::Peer& peer : group.peers.all()) {
    const Report* report = group.peers.fresh(peer);
    if (report && report->holds_writes && report->healthy && report->priority != 0 &&
        report->record && report->record->stamp() == group.record().stamp() &&
        (!best || report->log_end > best->log_end)) {
      best = report;
    }
  }
  if (!best || group.log.holds_writes() || !group.keeper.can_swap() ||
      !group.context.registry->reachable()) {
    return std::nullopt;
  }
  return Handover(group, best->sender, true, group.record().timeout);
}

Result<std::optional<Record>> Handover::advance(const Term& term) {
  if (group_.context.due(deadline_)) return failure("it did not complete in time");
  if (adoption_ && group_.log.holds_writes()) return failure("a client has written meanwhile");
  const bool ready = adoption_ ? drain_.sealed() : drain_.done();
  if (!ready || term.changing_set() || !group_.keeper.can_swap()) return std::nullopt;

  const Record& record = group_.record();
  const Report* report = group_.peers.fresh(successor_);
  if (!report || !(adoption_ || record.is_in_sync(successor_.incarnation))) {
    return failure("{} has dropped out", successor_.address.text());
  }
  Record next = group_.draft_epoch(successor_, report->log_end);
  // Otherwise this node stays in the set even if it is about to exit, until a successor that is
  // known to live removes it. The others may have lost power a moment ago.
  if (adoption_) next.in_sync = {successor_};
  // Having served, this node has seen every earlier lease run out. So the successor need not wait,
  // and the timeout can change.
  next.handed_over = term.has_served();
  if (next.handed_over) next.timeout = report->timeout_setting;
  return next;
}

}  // namespace ebb::replication
