#include "replication/core/time/member_clocks.h"

#include <algorithm>
#include <string>
#include <utility>

#include "replication/api/clock_status.h"

namespace ebb::replication {
namespace {

// In timeouts. A forced record lists only the chosen node, whose clock would be a majority by
// itself. So the members that have left the list still count for this long, while they enrol again.
constexpr int kEnrolmentTime = 10;

}  // namespace

void MemberClocks::hear(const Peers& peers, const Pong& pong) {
  if (!pong.wall || pong.sent > context_.now() || !peers.fresh(pong.report.sender)) return;
  const ClockSample sample{*pong.wall, pong.sent, context_.now()};
  if (!sample.is_sharp()) return;
  const Address& address = pong.report.sender.address;
  std::erase_if(clocks_, [&](const Clock& clock) { return clock.address == address; });
  clocks_.push_back({address, sample.correct(context_.wall_base()), context_.now()});
}

void MemberClocks::refresh(const Peers& peers, const Record& record) {
  std::erase_if(clocks_, [&](const Clock& clock) {
    return !peers.at(clock.address) || context_.since(clock.heard_at) > record.lease();
  });
  const size_t listed = peers.all().size() + 1;
  if (listed >= members_ || context_.since(members_listed_at_) > record.timeout * kEnrolmentTime) {
    members_ = listed;
    members_listed_at_ = context_.now();
  }
  all_heard_ = listed == members_;
  all_step_back_ = true;
  for (const Peers::Peer& peer : peers.all()) {
    const bool first_release = peer.report && peer.report->protocol == kFirstProtocol;
    all_step_back_ &= !first_release;
    all_heard_ &=
        first_release || std::ranges::find(clocks_, peer.address, &Clock::address) != clocks_.end();
  }
}

ClockVote MemberClocks::vote() const {
  std::vector<TimeBase> bases{context_.wall_base()};
  for (const Clock& clock : clocks_) bases.push_back(clock.base);
  return {std::move(bases), members_};
}

void MemberClocks::announce(TimeBase reference) {
  announce(context_.self.address, context_.wall_base() - reference);
  for (const Clock& clock : clocks_) announce(clock.address, clock.base - reference);
}

void MemberClocks::announce(const Address& address, TimeBase error) {
  const bool was_wrong = std::ranges::find(wrong_, address) != wrong_.end();
  // The two limits differ, so that a clock which is just at one does not fill the log.
  const bool wrong = std::chrono::abs(error) > (was_wrong ? kClockTolerance / 2 : kClockTolerance);
  if (wrong == was_wrong) return;
  const std::string name = address == context_.self.address ? "this node" : address.text();
  if (wrong) {
    wrong_.push_back(address);
    context_.warn("The clock of {} is {} ms {} the group's time, and is ignored", name,
                  std::chrono::abs(error) / Millis(1), error.count() > 0 ? "ahead of" : "behind");
  } else {
    std::erase(wrong_, address);
    context_.info("The clock of {} agrees with the group's time again", name);
  }
}

}  // namespace ebb::replication
