#pragma once

#include <cstdint>
#include <optional>

#include "persistence/common/clock.h"

namespace ebb::replication {

// Clocks that are at most this far apart agree.
inline constexpr Millis kClockTolerance{500};

// How a node's clocks stand. docs/expiry.md states the rules.
struct ClockStatus {
  // This node's wall clock minus the group's reference, or outside a group minus its primary's
  // time. It is absent if there is nothing to compare with.
  std::optional<Millis> own_error;
  // Whether the wall clocks of a majority agree. True outside a group.
  bool agreed = true;
  // Whether this primary started without agreement, and no majority has agreed since.
  bool guessed = false;
  // The log's time minus the reference, on a primary. It is zero unless a correction is under way.
  Millis log_error{0};
  // How often this process has stepped the log's time by more than the tolerance, either way.
  uint64_t steps = 0;
};

}  // namespace ebb::replication
