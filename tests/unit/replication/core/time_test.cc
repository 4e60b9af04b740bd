#include <gtest/gtest.h>

#include "replication/core/time/clock_vote.h"
#include "replication/core/time/log_clock.h"

namespace ebb::replication {
namespace {

using namespace std::chrono_literals;

constexpr TimeBase kTrueBase = 500'000h;
constexpr SteadyTime kSteadyStart{1h};
constexpr UnixTime kTrueTime = std::chrono::floor<Millis>(time_at(kTrueBase, kSteadyStart));

TEST(ClockVoteTest, OneWrongClockOfThreeIsOutvoted) {
  EXPECT_EQ(ClockVote({24h, 1ms, 2ms}, 3).reference(), 2ms);
  EXPECT_EQ(ClockVote({-24h, 1ms, 2ms}, 3).reference(), 1ms);
}

TEST(ClockVoteTest, TheMajorityIsOfAllMembersHeardOrNot) {
  EXPECT_EQ(ClockVote({1ms, 2ms}, 3).reference(), 1ms);
  EXPECT_EQ(ClockVote({1ms, 2ms}, 4).reference(), std::nullopt);
  EXPECT_EQ(ClockVote({1ms}, 3).reference(), std::nullopt);
  EXPECT_EQ(ClockVote({1ms, 24h}, 3).reference(), std::nullopt);
  EXPECT_EQ(ClockVote({0ms, 0ms, 24h, 24h}, 4).reference(), std::nullopt);
}

TEST(ClockVoteTest, AGuessIsTheEarliestClockThatIsNotBeforeTheLog) {
  const ClockVote vote({24h, 0h, -24h}, 3);
  EXPECT_EQ(vote.guess(-1s), 0h);
  EXPECT_EQ(vote.guess(-48h), -24h);
  EXPECT_EQ(vote.guess(48h), 24h);
}

TEST(ClockSampleTest, ABeliefThatTheRoundTripAllowsIsKept) {
  const ClockSample sample{kTrueTime + 1ms, kSteadyStart, kSteadyStart + 4ms};
  EXPECT_EQ(sample.correct(kTrueBase), kTrueBase);
  EXPECT_EQ(sample.correct(kTrueBase + 24h), kTrueBase - 3ms);
  EXPECT_EQ(sample.correct(kTrueBase - 24h), kTrueBase - 3ms);
}

TEST(ClockSampleTest, AnAnswerThatWaitedInABufferSetsNoClockBack) {
  const ClockSample sample{kTrueTime + 1ms, kSteadyStart, kSteadyStart + 1min};
  EXPECT_FALSE(sample.is_sharp());
  EXPECT_EQ(sample.correct(kTrueBase), kTrueBase);
}

LogClock clock_in_group() {
  return LogClock({{.base = kTrueBase, .group_log = true}, {}, kSteadyStart});
}

TEST(LogClockTest, ASnapshotsTimeNeverOutranksTheReference) {
  LogClock clock = clock_in_group();
  clock.note_snapshot(kTrueTime + 24h);
  clock.note_batch(kTrueTime + 24h, /*opens_epoch=*/true);
  clock.lead();
  EXPECT_EQ(clock.now(), kTrueTime);
}

TEST(LogClockTest, ASnapshotsTimeThatAgreesWithTheReferenceIsKept) {
  LogClock clock = clock_in_group();
  clock.note_snapshot(kTrueTime + 100ms);
  clock.lead();
  EXPECT_EQ(clock.now(), kTrueTime + 100ms);
}

TEST(LogClockTest, AnEpochsOpeningDoesNotUndoACommittedTime) {
  LogClock clock = clock_in_group();
  clock.note_batch(kTrueTime + 24h, /*opens_epoch=*/false);
  clock.note_batch(kTrueTime, /*opens_epoch=*/true);
  clock.lead();
  EXPECT_EQ(clock.now(), kTrueTime + 24h);
  EXPECT_EQ(clock.ahead(), kTrueBase + 24h);
}

TEST(SharedTimeTest, AReferenceSurvivesPacking) {
  SharedTime shared;
  EXPECT_EQ(shared.reference().base, std::nullopt);
  EXPECT_TRUE(shared.reference().may_step_back);
  for (const TimeBase base : {kTrueBase, TimeBase(0), TimeBase(-1h)}) {
    shared.set_reference({.base = base, .group_log = true, .may_step_back = false});
    EXPECT_EQ(shared.reference().base, base);
    EXPECT_TRUE(shared.reference().group_log);
    EXPECT_FALSE(shared.reference().may_step_back);
  }
}

}  // namespace
}  // namespace ebb::replication
