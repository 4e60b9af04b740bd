#include "persistence/log/history.h"

#include "tests/unit/persistence/support/matchers.h"

namespace ebb {
namespace {

LogHistory parsed(std::string_view text) {
  return must(LogHistory::parse(text));
}

TEST(LogHistory, AnOffsetBetweenEpochsBelongsToTheOneThatEndsThere) {
  const LogHistory history = parsed("30 1 a 0 2 b 10");
  EXPECT_EQ(history.position_at({10}), (LogPosition{{1, 0xa}, {10}}));
  EXPECT_EQ(history.position_at({11}), (LogPosition{{2, 0xb}, {11}}));
  EXPECT_EQ(history.position_at({31}), std::nullopt);
  EXPECT_TRUE(history.contains({}));
  EXPECT_FALSE(history.contains({{1, 0xa}, {11}}));
}

TEST(LogHistory, TheCommonPrefixEndsWhereEitherLogLeavesTheLastSharedEpoch) {
  const LogHistory old_primary = parsed("50 1 a 0 2 b 10");
  const LogHistory new_primary = parsed("90 1 a 0 2 b 10 3 c 40");
  EXPECT_EQ(common_prefix(old_primary, new_primary), (LogPosition{{2, 0xb}, {40}}));
  EXPECT_EQ(common_prefix(new_primary, old_primary), (LogPosition{{2, 0xb}, {40}}));
  EXPECT_EQ(common_prefix(parsed("50 1 a 0 2 f 12"), new_primary), (LogPosition{{1, 0xa}, {10}}));
}

TEST(LogHistory, EqualCountersAndOffsetsDoNotMakeLogsRelated) {
  EXPECT_EQ(common_prefix(parsed("50 1 a 0"), parsed("50 1 b 0")), LogPosition{});
}

TEST(LogHistory, AcceptsOnlyTheNextBatchOfTheSameOrALaterEpoch) {
  const LogHistory history = parsed("30 2 b 0");
  EXPECT_TRUE(history.accepts({{2, 0xb}, {30}, {}, std::string("x")}));
  EXPECT_TRUE(history.accepts({{3, 0x1}, {30}, {}, std::string("x")}));
  EXPECT_FALSE(history.accepts({{2, 0xc}, {30}, {}, std::string("x")}));
  EXPECT_FALSE(history.accepts({{1, 0xb}, {30}, {}, std::string("x")}));
  EXPECT_FALSE(history.accepts({{2, 0xb}, {31}, {}, std::string("x")}));
  EXPECT_FALSE(history.accepts({{2, 0xb}, {30}, {}, std::string("")}));
}

TEST(LogHistory, ACutDropsTheEpochsThatItEmpties) {
  LogHistory history = parsed("30 1 a 0 2 b 10");
  history.cut({10});
  EXPECT_EQ(history.to_string(), "10 1 a 0");
  history.cut({0});
  EXPECT_EQ(history, LogHistory());
}

TEST(LogHistory, ForgetsTheOldestEpochsButStillMatchesOnLaterOnes) {
  LogHistory history;
  LogHistory earlier;
  for (uint64_t index = 0; index < LogHistory::kMaxEpochs + 5; ++index) {
    history.extend({{index + 1, 7}, {index}, {}, std::string("x")});
    earlier = index == 100 ? history : earlier;
  }
  EXPECT_EQ(history.epochs().size(), LogHistory::kMaxEpochs);
  EXPECT_EQ(history.position_at({2}), std::nullopt);
  EXPECT_EQ(common_prefix(history, earlier), earlier.end());
  EXPECT_EQ(parsed(history.to_string()), history);
}

TEST(LogHistory, RefusesTextThatNoLogCouldHave) {
  for (const char* text : {"", "5", "5 1 a", "5 1 a 5", "9 2 a 0 1 b 3", "9 1 a 3 2 b 3", "x"}) {
    EXPECT_FAILS(LogHistory::parse(text), "log history") << text;
  }
}

}  // namespace
}  // namespace ebb
