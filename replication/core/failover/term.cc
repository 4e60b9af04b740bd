#include "replication/core/failover/term.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace ebb::replication {

Term::Term(GroupParts& group, SteadyTime serve_after)
    : group_(group),
      context_(group.context),
      record_(group.keeper.record()),
      epoch_(record_->epoch),
      started_at_(context_.now()),
      serve_after_(serve_after),
      required_version_(record_->version),
      served_at_(std::max(started_at_, serve_after)) {}

Gate Term::gate() const {
  if (serving()) return {Access::kServe, lease_until_, Access::kWait};
  return {Access::kWait, served_at_ + record_->timeout / 2, Access::kNoLease};
}

bool Term::asks_lease() const {
  if (context_.now() < served_at_ + record_->timeout * 2) return true;
  if (context_.registry->reachable() && group_.keeper.etcd_agrees()) return true;
  bool hears_all = record_->in_sync.size() >= group_.min_in_sync();
  for_each_voter([&](const Process& voter) { hears_all &= group_.peers.fresh(voter) != nullptr; });
  return hears_all;
}

void Term::advance() {
  if (record_ != group_.keeper.record()) take_record();
  if (!opened()) open();
  if (!opened()) return;
  if (!confirmed_) confirm_record();
  commit();
  adjust_set();
  renew_lease();
  if (!led_ && group_.log.committed() >= *opening_end_ && group_.data.caught_up() &&
      context_.due(serve_after_) && group_.time.settle(group_.log.time(), record_->timeout)) {
    led_ = true;
    group_.data.lead(epoch_);
  }
  if (serving()) served_at_ = std::min(lease_until_, context_.now() + record_->lease());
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

void Term::take_record() {
  const RecordPtr previous = std::exchange(record_, group_.keeper.record());
  // The proposal was made against the previous version, so it has landed or never will.
  proposal_ = nullptr;
  for (const Process& member : previous->in_sync) {
    if (record_->is_in_sync(member.incarnation)) continue;
    context_.warn("{} has left the in-sync set", member.address.text());
    required_version_ = record_->version;
    confirmed_ = false;
  }
  for (const Process& member : record_->in_sync) {
    if (!previous->is_in_sync(member.incarnation)) {
      context_.info("{} has joined the in-sync set", member.address.text());
    }
  }
}

void Term::confirm_record() {
  confirmed_ = std::ranges::all_of(record_->in_sync, [&](const Process& member) {
    if (group_.is_self(member)) return group_.keeper.noted_version() >= required_version_;
    const Feed* feed = group_.sender.feed_of(member.incarnation);
    return feed && feed->acknowledged().noted_version >= required_version_;
  });
}

template <typename Visit>
void Term::for_each_voter(Visit visit) const {
  for (const Process& member : record_->in_sync) {
    if (!group_.is_self(member)) visit(member);
  }
  if (!proposal_) return;
  for (const Process& member : proposal_->in_sync) {
    if (!record_->is_in_sync(member.incarnation)) visit(member);
  }
}

void Term::commit() {
  if (!confirmed_ || record_->in_sync.size() < group_.min_in_sync()) return;
  const auto stored_by = [&](Incarnation incarnation) {
    const Feed* feed = group_.sender.feed_of(incarnation);
    return feed && feed->online() ? feed->acknowledged().stored : Offset{};
  };
  Offset everywhere = group_.log.progress().stored;
  for_each_voter([&](const Process& voter) {
    everywhere = std::min(everywhere, stored_by(voter.incarnation));
  });
  if (!context_.due(courtship_.until)) {
    everywhere = std::min(everywhere, stored_by(courtship_.joiner));
  }
  // The inherited tail commits only with the batch that opens this epoch, since a later choice
  // among restarted nodes goes by the epoch in which their logs end.
  if (everywhere >= *opening_end_) group_.log.commit(everywhere);
}

SteadyTime Term::promised_until(const Process& member) const {
  const Peers::Peer* peer = group_.peers.at(member.address);
  if (!peer || peer->promise.epoch != epoch_ || peer->promise.by != member.incarnation) return {};
  const Feed* feed = group_.sender.feed_of(member.incarnation);
  if (feed && feed->stalled(group_.options.stall_time)) return {};
  return peer->promise.sent + record_->lease();
}

void Term::renew_lease() {
  SteadyTime until = confirmed_ ? SteadyTime::max() : lease_until_;
  for_each_voter([&](const Process& voter) { until = std::min(until, promised_until(voter)); });
  lease_until_ = until;
}

bool Term::responsive(const Process& member) const {
  const Feed* feed = group_.sender.feed_of(member.incarnation);
  return feed && feed->online() && !context_.due(promised_until(member));
}

bool Term::wanted(const Process& member) const {
  const Report* report = group_.peers.fresh(member);
  return !report || (report->priority != 0 && report->healthy);
}

bool Term::may_join(const Feed& feed) const {
  const Process& replica = feed.replica();
  return !record_->is_in_sync(replica.incarnation) && responsive(replica) &&
         group_.peers.fresh(replica) && wanted(replica) &&
         feed.acknowledged().stored >= *opening_end_ &&
         feed.acknowledged().noted_version >= required_version_;
}

void Term::court_joiner() {
  if (context_.now() < recent_commit_at_ + record_->heartbeat_interval()) return;
  for (const auto& feed : group_.sender.feeds()) {
    if (context_.now() >= courtship_.until + record_->timeout && may_join(*feed) &&
        feed->acknowledged().stored >= recent_commit_) {
      courtship_ = {feed->replica().incarnation, context_.now() + record_->heartbeat_interval()};
    }
  }
  recent_commit_ = group_.log.committed();
  recent_commit_at_ = context_.now();
}

void Term::adjust_set() {
  if (!group_.keeper.can_swap()) return;
  if (proposal_) return group_.keeper.swap(proposal_);

  // At the start of the term, members that are up get the time to connect.
  const bool starting = !context_.due(started_at_ + record_->lease());
  const auto alive = [&](const Process& member) {
    return group_.is_self(member) || responsive(member) || (starting && group_.peers.fresh(member));
  };
  const auto stays = [&](const Process& member) { return alive(member) && wanted(member); };

  std::vector<Process> next;
  if (context_.registry->reachable()) {
    for (const auto& feed : group_.sender.feeds()) {
      if (may_join(*feed) && feed->acknowledged().stored >= group_.log.committed()) {
        next.push_back(feed->replica());
      }
    }
    if (next.empty()) court_joiner();
  }
  const bool has_joiners = !next.empty();
  if (!has_joiners && std::ranges::all_of(record_->in_sync, stays)) return;

  std::ranges::copy_if(record_->in_sync, std::back_inserter(next), stays);
  for (const Process& member : record_->in_sync) {
    if (next.size() < group_.min_in_sync() && alive(member) && !stays(member)) {
      next.push_back(member);
    }
  }
  // A dead member is replaced, not dropped, where the rest are too few: it may be the one whose
  // disk is left.
  const bool drops = !std::ranges::all_of(record_->in_sync, [&](const Process& member) {
    return std::ranges::find(next, member) != next.end();
  });
  if (drops ? next.size() < group_.min_in_sync() : !has_joiners) return;

  Record record = group_.keeper.draft();
  record.in_sync = std::move(next);
  proposal_ = std::make_shared<const Record>(std::move(record));
  courtship_.until = std::min(courtship_.until, context_.now());
  group_.keeper.swap(proposal_);
}

}  // namespace ebb::replication
