#pragma once

#include <chrono>

#include "persistence/base/clock.h"

namespace ebb {

// The wall time in microseconds, for TIME and MONITOR. Only the system's clock has any to add to
// the milliseconds that deadlines use.
inline std::chrono::sys_time<std::chrono::microseconds> precise_time(const Clock& clock) {
  if (dynamic_cast<const SystemClock*>(&clock) == nullptr) return clock.wall();
  return std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now());
}

}  // namespace ebb
