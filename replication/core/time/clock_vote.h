#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "replication/api/shared_time.h"

namespace ebb::replication {

// Another node's clock, which showed `time` at some moment of a round trip. A message that came one
// way would not do, since it may have waited in a buffer for any length of time.
struct ClockSample {
  PreciseTime time;
  SteadyTime sent;
  SteadyTime received;

  // Whether the round trip was short enough to say if that clock agrees with another.
  bool is_sharp() const;
  // Returns `belief` if the sample bears it out, so that the network's jitter moves no clock.
  // Otherwise it errs on the late side, which makes no key early.
  TimeBase correct(TimeBase belief) const;
};

// The wall clocks that have been heard, of a group's members.
class ClockVote {
 public:
  // `clocks` must not be empty. `members` also counts those that have not been heard.
  ClockVote(std::vector<TimeBase> clocks, size_t members);

  // The median, if a majority of the members is within the tolerance of it.
  std::optional<TimeBase> reference() const;
  // Whether the clocks that have been heard are further apart than the tolerance.
  bool disputed() const;
  // For a start without agreement: the earliest clock that is not before `last`, the log's last
  // time. If all are, it is the latest.
  TimeBase guess(TimeBase last) const;

 private:
  std::vector<TimeBase> clocks_;  // sorted
  size_t members_;
};

}  // namespace ebb::replication
