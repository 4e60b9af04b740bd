#include "server/base/stopwatch.h"

#include <gtest/gtest.h>

#include <thread>

#include "tests/support/fake_clock.h"

namespace ebb {
namespace {

TEST(StopwatchTest, FollowsAFakeClockExactly) {
  FakeClock clock;
  Stopwatch stopwatch(clock);
  for (int round = 0; round < 3; ++round) {
    stopwatch.read();
    clock.advance(Millis(250));
    EXPECT_EQ(stopwatch.estimate(), clock.steady());
  }
}

TEST(StopwatchTest, AnEstimateAgreesWithTheRealClockOnceCalibrated) {
  const SystemClock clock;
  Stopwatch stopwatch(clock);
  for (int round = 0; round < 4; ++round) {
    const SteadyTime start = stopwatch.read();
    const SteadyTime read_by = clock.steady();
    std::this_thread::sleep_for(Millis(110));
    const SteadyTime before = clock.steady();
    const SteadyTime estimate = stopwatch.estimate();
    const SteadyTime after = clock.steady();
    const auto tolerance = (after - start) / 100;
    EXPECT_GE(estimate, before - (read_by - start) - tolerance);
    EXPECT_LE(estimate, after + tolerance);
  }
}

}  // namespace
}  // namespace ebb
