#include "replication/core/failover/slow_members.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

// In timeouts.
constexpr int kLongestBan = 64;
constexpr int kBanMemory = 60;

}  // namespace

void SlowMembers::advance() {
  read_progress();
  for (Progress& member : members_) time(member);
}

void SlowMembers::read_progress() {
  if (record_ != group_.keeper.record()) {
    record_ = group_.keeper.record();
    std::vector<Progress> members;
    for (const Process& member : record_->in_sync) {
      const Progress* known = progress_of(member.incarnation);
      members.push_back(known ? *known : Progress{member.incarnation});
    }
    members_ = std::move(members);
  }
  for (Progress& member : members_) {
    if (member.member != context_.self.incarnation) {
      member.stored = group_.sender.stored_by(member.member);
      continue;
    }
    const Offset stored = group_.log.progress().stored;
    if (member.stored != stored && !member.wait) own_earlier_delay_ = {};
    member.stored = stored;
  }
}

Offset SlowMembers::stored_without(const Progress& member) const {
  const bool is_self = member.member == context_.self.incarnation;
  // A slow primary may have cost the set a replica, and must still be judged against the rest.
  const size_t needed = is_self ? std::clamp<size_t>(members_.size() - 1, 1, group_.min_in_sync())
                                : group_.min_in_sync();
  Offset most;
  for (const Progress& candidate : members_) {
    if (candidate.stored <= most) continue;
    const auto holders = std::ranges::count_if(members_, [&](const Progress& other) {
      return &other != &member && other.stored >= candidate.stored;
    });
    if (std::cmp_greater_equal(holders, needed)) most = *candidate.stored;
  }
  // No set is without the primary.
  return is_self ? most : std::min(most, group_.log.progress().stored);
}

void SlowMembers::time(Progress& member) {
  std::optional<Wait>& wait = member.wait;
  if (wait && (!member.stored || *member.stored >= wait->offset)) {
    if (member.member == context_.self.incarnation) {
      own_earlier_delay_ = wait->overdue_at ? own_delay() : Millis(0);
    }
    wait.reset();
  }
  if (!wait && member.stored) {
    const Offset ready = stored_without(member);
    if (ready > *member.stored) wait = {ready, context_.now()};
  }
  if (wait && !wait->overdue_at && context_.due(wait->since + record_->timeout / 10)) {
    wait->overdue_at = context_.now();
  }
}

bool SlowMembers::is_slow(Incarnation replica) const {
  const Progress* member = progress_of(replica);
  // If it was this process that stood still, the acknowledgement is waiting to be read.
  return member && member->wait && member->wait->overdue_at &&
         context_.due(*member->wait->overdue_at + record_->timeout / 100);
}

Millis SlowMembers::own_delay() const {
  const Progress* self = progress_of(context_.self.incarnation);
  const bool overdue = self && self->wait && self->wait->overdue_at;
  return own_earlier_delay_ + (overdue ? context_.since(self->wait->since) : Millis(0));
}

void SlowMembers::ban(Incarnation replica) {
  const Millis timeout = record_->timeout;
  std::erase_if(bans_,
                [&](const Ban& ban) { return context_.now() > ban.until + timeout * kBanMemory; });
  auto ban = std::ranges::find(bans_, replica, &Ban::replica);
  if (ban == bans_.end()) {
    ban = bans_.insert(ban, {replica, timeout});
  } else {
    ban->length = std::min(ban->length * 2, timeout * kLongestBan);
  }
  ban->until = context_.now() + ban->length;
}

bool SlowMembers::is_banned(Incarnation replica) const {
  const auto ban = std::ranges::find(bans_, replica, &Ban::replica);
  return ban != bans_.end() && context_.now() < ban->until;
}

const SlowMembers::Progress* SlowMembers::progress_of(Incarnation member) const {
  const auto found = std::ranges::find(members_, member, &Progress::member);
  return found == members_.end() ? nullptr : &*found;
}

}  // namespace ebb::replication
