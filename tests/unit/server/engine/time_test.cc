// The rules of time in docs/expiry.md, as far as one engine shows them.

#include <fmt/core.h>

#include "server/node_link/log_writer.h"
#include "tests/support/fake_clock.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

class TimeRules : public ServerTest {
 protected:
  static constexpr Millis kDay = std::chrono::days(1);

  // As a group's node does. The reference is `error` from the fake wall clock.
  void set_reference(Millis error, bool may_step_back = true) {
    node().host.shared_time().set_reference(
        {.base = replication::base_of(clock().wall() + error, clock().steady()),
         .group_log = true,
         .may_step_back = may_step_back});
  }

  // How far the server's time is from the fake wall clock.
  Millis time_error() {
    run("PING");
    return data_set().log.now() - clock().wall();
  }

  // Leaves `k` reported as expired by a clock that is a day ahead, and still stored.
  void hide_key_by_wrong_clock() {
    run("DEBUG SET-ACTIVE-EXPIRE 0");
    run("SET k v EX 60");
    clock().step_wall(kDay);
    EXPECT_EQ(run("KEYS *"), "[]");
    EXPECT_EQ(run("DBSIZE"), "1");
    take_log();
  }
};

TEST_F(TimeRules, ALifetimeGivenRightAfterTheCorrectionIsRight) {
  clock().step_wall(kDay);
  run("SET other v");
  clock().step_wall(-kDay);
  run("SET k v PX 200");
  take_log();
  advance(200);
  EXPECT_EQ(take_log(), Lines{});
  advance(1);
  EXPECT_EQ(take_log(), Lines{"DEL k"});
}

TEST_F(TimeRules, WhatWasHiddenIsDeletedBeforeTheLogStepsBack) {
  run("HSET h short v long v");
  run("HEXPIRE h 60 FIELDS 1 short");
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET k v EX 60");
  take_log();
  clock().step_wall(kDay);
  EXPECT_EQ(run("KEYS *"), R"(["h"])");
  clock().step_wall(-kDay);
  EXPECT_EQ(run("HKEYS h"), R"(["long"])");
  EXPECT_EQ(take_log(), (Lines{"DEL k", "HDEL h short"}));
  const std::vector<BatchPtr>& batches = node().batches;
  EXPECT_EQ(batches[batches.size() - 2]->time, clock().wall() + kDay);
  EXPECT_EQ(batches.back()->time, clock().wall());
}

TEST_F(TimeRules, NoDataIsShownAfterAStepUntilTheDeletionsAreCommitted) {
  hide_key_by_wrong_clock();
  node().holds_commits = true;
  clock().step_wall(-kDay);
  EXPECT_EQ(run("KEYS *"), "");
  node().host.committed(data_set().log.end().offset);
  loop().settle();
  EXPECT_EQ(client().take(), "[]");
}

TEST_F(TimeRules, TheStepWaitsWhileHiddenKeysCannotBeDeleted) {
  hide_key_by_wrong_clock();
  run("CLIENT PAUSE 1000 WRITE");
  clock().step_wall(-kDay);
  advance(500);
  EXPECT_EQ(run("GET k"), "nil");
  EXPECT_EQ(time_error(), kDay);
  advance(600);
  EXPECT_EQ(time_error(), Millis(0));
  EXPECT_EQ(take_log(), Lines{"DEL k"});
}

TEST_F(TimeRules, TheTimeRunsOnSteadilyWhileAFollowerCannotStepBack) {
  set_reference(kDay);
  run("PING");
  set_reference(Millis(0), /*may_step_back=*/false);
  run("SET k v PX 200");
  advance(200);
  EXPECT_EQ(run("GET k"), R"("v")");
  advance(1);
  EXPECT_EQ(run("GET k"), "nil");
  EXPECT_EQ(time_error(), kDay);
  set_reference(Millis(0));
  EXPECT_EQ(time_error(), Millis(0));
}

TEST_F(TimeRules, ASmallDifferenceIsSlewedAway) {
  clock().step_wall(Millis(-400));
  EXPECT_EQ(time_error(), Millis(400));
  advance(4000);
  EXPECT_EQ(time_error(), Millis(200));
  advance(4000);
  EXPECT_EQ(time_error(), Millis(0));
}

TEST_F(TimeRules, DeadlinesAndStreamIdsThatWereGivenStay) {
  clock().step_wall(kDay);
  const int64_t wrong = now_millis();
  run("SET k v PX 10");
  run("XADD s * f v");
  clock().step_wall(-kDay);
  EXPECT_EQ(run("PEXPIRETIME k"), std::to_string(wrong + 10));
  EXPECT_EQ(run("XADD s * f v"), fmt::format(R"("{}-1")", wrong));
  EXPECT_EQ(run("XADD fresh * f v"), fmt::format(R"("{}-0")", now_millis()));
}

TEST_F(TimeRules, AWatchedKeyThatExpiredBeforeAStepBackAbortsTheTransaction) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET k v EX 60");
  run("WATCH k");
  clock().step_wall(kDay);
  run("MULTI");
  clock().step_wall(-kDay);
  EXPECT_EQ(run("EXEC"), "nil-array");
}

TEST_F(TimeRules, IdleTimesTakeNoNoticeOfSteps) {
  run("SET k v");
  advance(5000);
  clock().step_wall(kDay);
  EXPECT_EQ(run("OBJECT IDLETIME k"), "5");
  clock().step_wall(-2 * kDay);
  EXPECT_EQ(run("OBJECT IDLETIME k"), "5");
}

TEST_F(TimeRules, TimeShowsTheLogsTimeAndNotTheWallClock) {
  set_reference(kDay);
  const std::string expected = fmt::format(R"(["{}", "0"])", (now_millis() + kDay.count()) / 1000);
  EXPECT_EQ(run("TIME"), expected);
  EXPECT_EQ(client().run_words({"EVAL", "return redis.call('time')", "0"}), expected);
}

TEST_F(TimeRules, AReplicaRemembersNothingThatItsWallClockShowed) {
  run("SET k v EX 60");
  become_replica();
  clock().step_wall(kDay);
  ASSERT_TRUE(apply({"SET other v"}));  // stamped by this node, as a Redis's commands are
  EXPECT_EQ(run("GET k"), "nil");
  clock().step_wall(-kDay);
  become_primary();
  EXPECT_EQ(run("TTL k"), "60");
}

TEST_F(TimeRules, ASuccessorDeletesWhatWasDueAtTheLastCommittedTime) {
  run("SET k v EX 60");
  become_replica();
  set_reference(Millis(0));
  ASSERT_TRUE(apply({}, now_millis() + kDay.count()));
  take_log();
  become_primary();
  EXPECT_EQ(take_log(), Lines{"DEL k"});
  EXPECT_EQ(time_error(), Millis(0));
}

TEST_F(TimeRules, AStrongReadDoesNotJudgeLaterBatchesByTheTimeBeforeAStep) {
  run("CONFIG SET replica-read-consistency strong");
  become_replica();
  EXPECT_EQ(run("PTTL k"), "");
  const Offset end = data_set().log.end().offset;
  ASSERT_TRUE(apply({fmt::format("SET k v PXAT {}", now_millis() + 200)}));
  node().host.barrier_passed(1, clock().wall() + kDay, end);
  loop().settle();
  EXPECT_EQ(client().take(), "200");
}

TEST_F(TimeRules, AStrongReadIsGivenNoTimeThatTheLogCannotHold) {
  const UnixTime logged = clock().wall();
  run("SET k v PX 10");
  node().host.log_failed("the disk is full");
  loop().settle();
  advance(50);
  UnixTime given;
  node().host.seal([&](UnixTime time) { given = time; });
  loop().settle();
  EXPECT_EQ(given, logged);
}

}  // namespace
}  // namespace ebb
