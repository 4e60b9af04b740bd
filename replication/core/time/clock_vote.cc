#include "replication/core/time/clock_vote.h"

#include <algorithm>
#include <utility>

#include "replication/api/clock_status.h"

namespace ebb::replication {

bool ClockSample::is_sharp() const {
  return received - sent <= kClockTolerance;
}

TimeBase ClockSample::correct(TimeBase belief) const {
  const TimeBase earliest = base_of(time, received);
  const TimeBase latest = base_of(time, sent);
  if (belief < earliest) return earliest;
  if (belief <= latest) return belief;
  return is_sharp() ? earliest : latest - kClockTolerance;
}

ClockVote::ClockVote(std::vector<TimeBase> clocks, size_t members)
    : clocks_(std::move(clocks)), members_(members) {
  std::ranges::sort(clocks_);
}

std::optional<TimeBase> ClockVote::reference() const {
  const TimeBase median = clocks_[(clocks_.size() - 1) / 2];
  const auto agreeing = static_cast<size_t>(std::ranges::count_if(clocks_, [&](TimeBase clock) {
    return std::chrono::abs(clock - median) <= kClockTolerance;
  }));
  return agreeing * 2 > members_ ? std::optional(median) : std::nullopt;
}

bool ClockVote::disputed() const {
  return clocks_.back() - clocks_.front() > kClockTolerance;
}

TimeBase ClockVote::guess(TimeBase last) const {
  const auto found = std::ranges::lower_bound(clocks_, last - kClockTolerance);
  return found == clocks_.end() ? clocks_.back() : *found;
}

}  // namespace ebb::replication
