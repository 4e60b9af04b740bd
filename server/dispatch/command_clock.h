#pragma once

#include "server/base/stopwatch.h"

namespace ebb {

// The steady time at which the latest command ended. The next command starts from that time, so
// timing a command costs one estimate and no call to the system's clock.
class CommandClock {
 public:
  explicit CommandClock(const Clock& clock) : stopwatch_(clock) {}

  // Reads the real clock, as anything that judges a lease must.
  SteadyTime read() { return latest_ = stopwatch_.read(); }
  // Estimates the time. Call it once after each command.
  SteadyTime tick() { return latest_ = stopwatch_.estimate(); }
  // What `read` or `tick` last returned.
  SteadyTime latest() const { return latest_; }

 private:
  Stopwatch stopwatch_;
  SteadyTime latest_;
};

}  // namespace ebb
