#include "tests/support/fake_clock.h"

namespace ebb {

UnixTime FakeClock::wall() const {
  return unix_time(wall_millis_);
}

SteadyTime FakeClock::steady() const {
  return SteadyTime(Millis(steady_millis_));
}

void FakeClock::advance(Millis duration) {
  wall_millis_ += duration.count();
  steady_millis_ += duration.count();
}

void FakeClock::step_wall(Millis duration) {
  wall_millis_ += duration.count();
}

}  // namespace ebb
