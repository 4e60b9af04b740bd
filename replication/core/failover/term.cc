#include "replication/core/failover/term.h"

#include <algorithm>
#include <memory>
#include <string>

namespace ebb::replication {

Term::Term(GroupParts& group, SteadyTime serve_after)
    : group_(group),
      context_(group.context),
      epoch_(group.record().epoch),
      set_(group),
      started_at_(context_.now()),
      serve_after_(serve_after),
      served_at_(std::max(started_at_, serve_after)) {}

Gate Term::gate() const {
  if (serving()) return {Access::kServe, lease_until_, Access::kWait};
  return {Access::kWait, served_at_ + group_.record().timeout / 2, Access::kNoLease};
}

bool Term::asks_lease() const {
  if (context_.now() < served_at_ + group_.record().timeout * 2) return true;
  if (group_.etcd_usable()) return true;
  bool hears_all = group_.record().in_sync.size() >= group_.min_in_sync();
  set_.for_each_voter(
      [&](const Process& voter) { hears_all &= group_.peers.fresh(voter) != nullptr; });
  return hears_all;
}

void Term::advance() {
  set_.refresh();
  if (!opened()) open();
  if (!opened()) return;
  commit();
  set_.adjust(*opening_end_);
  renew_lease();
  if (!led_ && group_.log.committed() >= *opening_end_ && group_.data.caught_up() &&
      context_.due(serve_after_) &&
      group_.time.settle(group_.log.time(), group_.record().timeout)) {
    led_ = true;
    group_.data.lead(epoch_);
  }
  if (serving()) served_at_ = std::min(lease_until_, context_.now() + group_.record().lease());
  context_.wake_at(gate().until);
}

void Term::open() {
  if (group_.data.writing() || !group_.data.usable()) return;
  LocalLog& log = group_.log;
  log.append(std::make_shared<const Batch>(epoch_, log.end(), log.time(),
                                           std::string(kEpochOpeningPayload)));
  opening_end_ = log.end();
  group_.keeper.accept_log();
}

void Term::commit() {
  if (!set_.confirmed() || group_.record().in_sync.size() < group_.min_in_sync()) return;
  const auto stored_by = [&](Incarnation replica) {
    return group_.sender.stored_by(replica).value_or(Offset{});
  };
  Offset everywhere = group_.log.progress().stored;
  set_.for_each_voter([&](const Process& voter) {
    everywhere = std::min(everywhere, stored_by(voter.incarnation));
  });
  if (const auto joiner = set_.awaited_joiner()) {
    everywhere = std::min(everywhere, stored_by(*joiner));
  }
  // The inherited tail commits only with the batch that opens this epoch, since a later choice
  // among restarted nodes goes by the epoch in which their logs end.
  if (everywhere >= *opening_end_) group_.log.commit(everywhere);
}

// The lease also lapses while a member's disk hangs, so that commands are refused and not held.
void Term::renew_lease() {
  SteadyTime until = set_.confirmed() ? SteadyTime::max() : lease_until_;
  if (group_.fitness().fault == Fault::kDiskStall) until = {};
  set_.for_each_voter([&](const Process& voter) {
    const Feed* feed = group_.sender.feed_of(voter.incarnation);
    const bool stalled = feed && feed->stalled(group_.monitor.stall_time());
    until = std::min(until, stalled ? SteadyTime{} : set_.promised_until(voter));
  });
  lease_until_ = until;
}

}  // namespace ebb::replication
