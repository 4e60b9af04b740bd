#pragma once

#include <chrono>
#include <cstdint>

#include "persistence/common/clock.h"
#include "persistence/log/position.h"

// Bounds on what a file or a peer may say of a log. No real log comes near them, and within them no
// sum of positions or times overflows.
namespace ebb {

constexpr bool is_plausible(LogPosition position) {
  constexpr uint64_t kLargest = uint64_t{1} << 62;
  return position.epoch.counter < kLargest && position.offset.bytes < kLargest;
}

// This bound is for a primary's clock. Deadlines may lie beyond it.
constexpr bool is_plausible(UnixTime time) {
  constexpr UnixTime kLatest = std::chrono::sys_days(std::chrono::year(2200) / 1 / 1);
  return time >= UnixTime() && time < kLatest;
}

}  // namespace ebb
