#pragma once

#include <atomic>

#include "persistence/common/clock.h"

namespace ebb {

// A clock that moves only when told to.
class FakeClock final : public Clock {
 public:
  UnixTime wall() const override;
  SteadyTime steady() const override;

  void advance(Millis duration);
  // Moves the wall clock alone, as an operator or NTP would. `duration` may be negative.
  void step_wall(Millis duration);

 private:
  std::atomic<int64_t> wall_millis_ = 1'800'000'000'000;
  std::atomic<int64_t> steady_millis_ = 1'000'000;
};

}  // namespace ebb
