#include "replication/core/failover/in_sync_set.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace ebb::replication {

InSyncSet::InSyncSet(GroupParts& group)
    : group_(group),
      context_(group.context),
      record_(group.keeper.record()),
      epoch_(record_->epoch),
      started_at_(context_.now()),
      slow_(group),
      required_version_(record_->version) {}

std::optional<Incarnation> InSyncSet::awaited_joiner() const {
  return context_.due(awaited_until_) ? std::nullopt : std::optional(awaited_joiner_);
}

SteadyTime InSyncSet::promised_until(const Process& replica) const {
  const Peers::Peer* peer = group_.peers.at(replica.address);
  if (!peer || peer->promise.epoch != epoch_ || peer->promise.by != replica.incarnation) return {};
  return peer->promise.sent + record_->lease();
}

bool InSyncSet::responsive(const Process& replica) const {
  const Feed* feed = group_.sender.feed_of(replica.incarnation);
  return feed && feed->online() && !feed->stalled(group_.monitor.stall_time()) &&
         !context_.due(promised_until(replica));
}

void InSyncSet::refresh() {
  if (record_ != group_.keeper.record()) take_record();
  if (!confirmed_) confirm();
  slow_.advance();
  group_.monitor.set_disk_delay(slow_.own_delay());
}

void InSyncSet::take_record() {
  const RecordPtr previous = std::exchange(record_, group_.keeper.record());
  // The proposal was made against the previous version, so it has landed or never will.
  proposal_ = nullptr;
  for (const Process& member : previous->in_sync) {
    if (record_->is_in_sync(member.incarnation)) continue;
    required_version_ = record_->version;
    confirmed_ = false;
    ++group_.removals;
    const auto removal = std::ranges::find(removals_, member.incarnation, &Removal::member);
    const bool planned = removal != removals_.end();
    context_.warn("{} has left the in-sync set: {}", member.address.text(),
                  planned ? removal->cause : "the record was changed");
    if (planned && removal->grade == Grade::kSlow) slow_.ban(member.incarnation);
  }
  for (const Process& member : record_->in_sync) {
    if (!previous->is_in_sync(member.incarnation)) {
      context_.info("{} has joined the in-sync set", member.address.text());
    }
  }
}

void InSyncSet::confirm() {
  confirmed_ = std::ranges::all_of(record_->in_sync, [&](const Process& member) {
    if (group_.is_self(member)) return group_.keeper.noted_version() >= required_version_;
    const Feed* feed = group_.sender.feed_of(member.incarnation);
    return feed && feed->acknowledged().noted_version >= required_version_;
  });
}

InSyncSet::Grade InSyncSet::grade_member(const Process& member) const {
  if (group_.is_self(member)) return Grade::kGood;
  const Report* report = group_.peers.fresh(member);
  // At the start of the epoch, members that are up get the time to connect.
  if (!responsive(member) && (!report || context_.due(started_at_ + record_->lease()))) {
    return Grade::kGone;
  }
  if (report && !report->fitness.stores_batches()) return Grade::kFailing;
  // An unfit primary needs a successor more than it needs quick commits.
  if (group_.fitness().fit() && slow_.is_slow(member.incarnation)) return Grade::kSlow;
  // One that is loading will soon be fit by itself.
  const bool idle =
      report && (report->priority == 0 || report->fitness.fault == Fault::kEngineStall);
  return idle ? Grade::kIdle : Grade::kGood;
}

InSyncSet::Grade InSyncSet::grade_joiner(const Feed& feed, Offset opening_end) const {
  const Process& replica = feed.replica();
  const Report* report = group_.peers.fresh(replica);
  if (!report || report->priority == 0 || !report->fitness.stores_batches() ||
      !group_.shares_etcd(*report) || !responsive(replica) ||
      feed.acknowledged().stored < opening_end ||
      feed.acknowledged().noted_version < required_version_) {
    return Grade::kGone;
  }
  if (group_.fitness().fit() && slow_.is_banned(replica.incarnation)) return Grade::kSlow;
  return report->fitness.fit() ? Grade::kGood : Grade::kIdle;
}

// Every good process, and as many of the next best as the set needs. Members go before joiners.
std::vector<InSyncSet::Candidate> InSyncSet::choose(
    const std::vector<Candidate>& candidates) const {
  std::vector<Candidate> chosen;
  for (const Grade grade : {Grade::kGood, Grade::kIdle, Grade::kSlow, Grade::kFailing}) {
    // One slow command stalls every replica's engine, which is no reason to prefer any of them.
    const bool keeps_members =
        grade == Grade::kIdle && chosen.size() < std::max<size_t>(group_.min_in_sync(), 2);
    for (const Candidate& candidate : candidates) {
      if (candidate.grade != grade) continue;
      const Report* report = group_.peers.fresh(candidate.process);
      const bool kept = keeps_members && candidate.member && report && report->priority != 0;
      if (grade == Grade::kGood || kept || chosen.size() < group_.min_in_sync()) {
        chosen.push_back(candidate);
      }
    }
  }
  return chosen;
}

void InSyncSet::adjust(Offset opening_end) {
  if (!group_.keeper.can_swap()) return;
  if (proposal_) return group_.keeper.swap(proposal_);

  const auto is_good = [&](const Process& member) { return grade_member(member) == Grade::kGood; };
  const bool all_good = std::ranges::all_of(record_->in_sync, is_good);
  if (all_good && group_.sender.feeds().size() < record_->in_sync.size()) return;

  std::vector<Candidate> candidates;
  for (const Process& member : record_->in_sync) {
    candidates.push_back({member, /*member=*/true, grade_member(member)});
  }
  const bool short_of_members = std::ranges::count_if(candidates, [](const Candidate& member) {
                                  return member.grade <= Grade::kSlow;
                                }) < group_.options.min_in_sync;
  for (const auto& feed : group_.sender.feeds()) {
    if (record_->is_in_sync(feed->replica().incarnation) || !group_.etcd_usable()) continue;
    const Grade grade = grade_joiner(*feed, opening_end);
    if (feed->acknowledged().stored >= group_.log.committed()) {
      candidates.push_back({feed->replica(), /*member=*/false, grade});
    } else if (grade == Grade::kGood || (grade != Grade::kGone && short_of_members)) {
      await_joiner(*feed);
    }
  }
  if (context_.now() >= recent_commit_at_ + record_->heartbeat_interval()) {
    recent_commit_ = group_.log.committed();
    recent_commit_at_ = context_.now();
  }

  const std::vector<Candidate> chosen = choose(candidates);
  const auto kept = static_cast<size_t>(std::ranges::count(chosen, true, &Candidate::member));
  const bool drops = kept < record_->in_sync.size();
  // A dead member is replaced, not dropped, where the rest are too few: it may be the one whose
  // disk is left.
  if (drops ? chosen.size() < group_.min_in_sync() : chosen.size() == kept) return;
  propose(chosen);
}

void InSyncSet::await_joiner(const Feed& feed) {
  // It must be within one heartbeat's worth of writes, and commits wait at most once per timeout.
  if (context_.now() < recent_commit_at_ + record_->heartbeat_interval() ||
      context_.now() < awaited_until_ + record_->timeout ||
      feed.acknowledged().stored < recent_commit_) {
    return;
  }
  awaited_joiner_ = feed.replica().incarnation;
  awaited_until_ = context_.now() + record_->heartbeat_interval();
}

void InSyncSet::propose(const std::vector<Candidate>& chosen) {
  Record record = group_.keeper.draft();
  record.in_sync.clear();
  for (const Candidate& candidate : chosen) record.in_sync.push_back(candidate.process);
  removals_.clear();
  for (const Process& member : record_->in_sync) {
    if (record.is_in_sync(member.incarnation)) continue;
    const Grade grade = grade_member(member);
    removals_.push_back({member.incarnation, grade, explain_removal(member, grade)});
  }
  proposal_ = std::make_shared<const Record>(std::move(record));
  awaited_until_ = std::min(awaited_until_, context_.now());
  group_.keeper.swap(proposal_);
}

std::string InSyncSet::explain_removal(const Process& member, Grade grade) const {
  if (grade == Grade::kSlow) {
    return fmt::format("it kept commits waiting for over {} ms", record_->timeout.count() / 10);
  }
  const Report* report = group_.peers.fresh(member.address);
  if (report && report->sender != member) return "it has restarted";
  if (report && !report->fitness.fit()) return report->fitness.reason;
  if (report && report->priority == 0) return "its replica-priority is 0";
  const Feed* feed = group_.sender.feed_of(member.incarnation);
  if (!feed || !feed->online()) return "its link is down";
  if (feed->stalled(group_.monitor.stall_time())) {
    return fmt::format("it has stored nothing for {} ms", group_.monitor.stall_time().count());
  }
  return "it does not answer heartbeats";
}

}  // namespace ebb::replication
