// The rules of docs/expiry.md, as far as one node shows them.

#include <fmt/core.h>

#include <algorithm>

#include "server/node_link/log_writer.h"
#include "tests/support/fake_clock.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class ExpiryRules : public ServerTest {
 protected:
  // Leaves `k` expired but still stored, with the periodic cycle off.
  void leave_due_key(std::string_view value = "v") {
    run("DEBUG SET-ACTIVE-EXPIRE 0");
    run(fmt::format("SET k {} PX 10", value));
    advance(50);
    take_log();
  }

  // Makes this a replica that holds `k` past its deadline.
  void follow_with_due_key() {
    become_replica();
    ASSERT_TRUE(apply({fmt::format("SET k v PXAT {}", now_millis() + 100)}));
    advance(200);
    take_log();
    record_events();
  }

  void expect_hidden_but_stored() {
    EXPECT_EQ(run("GET k"), "nil");
    EXPECT_EQ(run("TTL k"), "-2");
    EXPECT_EQ(run("EXISTS k"), "0");
    EXPECT_EQ(run("KEYS *"), "[]");
    EXPECT_EQ(run("SCAN 0"), R"(["0", []])");
    EXPECT_EQ(run("RANDOMKEY"), "nil");
    EXPECT_EQ(run("DBSIZE"), "1");
    EXPECT_EQ(take_log(), Lines{});
    EXPECT_EQ(take_events(), Lines{});
  }
};

TEST_F(ExpiryRules, AKeyLivesThroughItsDeadlineAndGoesUnreadAMillisecondLater) {
  run("SET k v PX 700");
  take_log();
  record_events();
  advance(700);
  EXPECT_EQ(run("PTTL k"), "0");
  EXPECT_EQ(take_events(), Lines{});
  advance(1);
  EXPECT_EQ(take_events(), Lines{"expired k"});
  EXPECT_EQ(take_log(), Lines{"DEL k"});
  EXPECT_EQ(info("expired_keys"), "1");
}

TEST_F(ExpiryRules, AMovedDeadlineFiresOnlyAtItsNewTime) {
  run("SET sooner v PX 900");
  run("SET later v PX 10");
  run("PEXPIRE sooner 20");
  run("PEXPIRE later 30");
  record_events();
  advance(21);
  EXPECT_EQ(take_events(), Lines{"expired sooner"});
  advance(10);
  EXPECT_EQ(take_events(), Lines{"expired later"});
}

TEST_F(ExpiryRules, ShortLivedKeysAmongLongLivedOnesExpireOnTimeUnderAConstantScan) {
  std::string requests;
  for (int key = 0; key < 5000; ++key)
    requests += encode_command(fmt::format("SETEX {} 999 v", key));
  for (int key = 1; key <= 200; ++key) {
    requests += encode_command(fmt::format("PSETEX short{0} {0} v", key));
  }
  client().send_bytes(requests);
  client().take_bytes();
  record_events();
  advance(1);
  std::string cursor = "0";
  for (int key = 1; key <= 200; ++key) {
    cursor = client().run_for_list(fmt::format("SCAN {}", cursor)).front();
    advance(1);
    ASSERT_EQ(take_events(), Lines{fmt::format("expired short{}", key)});
  }
}

TEST_F(ExpiryRules, ABacklogInOneDatabaseDoesNotStarveAnother) {
  for (int key = 0; key < 500; ++key) run(fmt::format("PSETEX {} 10 v", key));
  run("SELECT 9");
  run("PSETEX lone 10 v");
  record_events();
  advance(11);
  const Lines events = take_events();
  EXPECT_EQ(events.size(), 501);
  EXPECT_LT(std::ranges::find(events, "expired lone") - events.begin(), 100);
}

TEST_F(ExpiryRules, AnExpiredKeyCannotBeRevived) {
  for (const char* command : {"PERSIST k", "EXPIRE k 9", "MOVE k 1", "COPY k other", "DEL k"}) {
    leave_due_key();
    EXPECT_EQ(run(command), "0") << command;
    EXPECT_EQ(take_log(), Lines{"DEL k"}) << command;
  }
  leave_due_key();
  EXPECT_EQ(run("RENAME k other"), "-ERR no such key");
}

TEST_F(ExpiryRules, TheDeletionIsLoggedAheadOfTheWriteThatFoundIt) {
  leave_due_key("9");
  record_events();
  EXPECT_EQ(run("INCR k"), "1");
  EXPECT_EQ(run("TTL k"), "-1");
  EXPECT_EQ(take_log(), (Lines{"DEL k", "INCR k"}));
  EXPECT_EQ(take_events(), (Lines{"expired k", "incrby k"}));
}

TEST_F(ExpiryRules, AnExpiredTargetInAnotherDatabaseIsDeletedThere) {
  leave_due_key();
  run("SELECT 1");
  run("SET k new");
  take_log();
  EXPECT_EQ(run("MOVE k 0"), "1");
  EXPECT_EQ(take_log(), (Lines{"DEL k", "SELECT 1", "MOVE k 0"}));
}

TEST_F(ExpiryRules, EveryReadThatMeetsADueKeyDeletesIt) {
  for (const auto& [command, reply] :
       std::vector<std::pair<std::string, std::string>>{{"GET k", "nil"},
                                                        {"TTL k", "-2"},
                                                        {"TYPE k", "none"},
                                                        {"DUMP k", "nil"},
                                                        {"OBJECT ENCODING k", "nil"},
                                                        {"RANDOMKEY", "nil"},
                                                        {"SCAN 0", R"(["0", []])"},
                                                        {"SCAN 0 TYPE list", R"(["0", []])"}}) {
    leave_due_key();
    EXPECT_EQ(run("KEYS *"), "[]");
    EXPECT_EQ(run("DBSIZE"), "1");
    EXPECT_EQ(run(command), reply) << command;
    EXPECT_EQ(take_log(), Lines{"DEL k"}) << command;
  }
}

TEST_F(ExpiryRules, TheCycleCatchesUpWhenItIsSwitchedBackOn) {
  leave_due_key();
  run("DEBUG SET-ACTIVE-EXPIRE 1");
  EXPECT_EQ(take_log(), Lines{"DEL k"});
}

TEST_F(ExpiryRules, AClockThatStepsBackRevivesNothing) {
  leave_due_key();
  run("SET other v PX 1000");
  clock().step_wall(Millis(-60'000));
  EXPECT_EQ(run("GET k"), "nil");
  EXPECT_EQ(run("PTTL other"), "61000");  // a deadline stays as it was given
}

TEST_F(ExpiryRules, DueKeysAreOnlyHiddenWhileWritesArePaused) {
  run("SET k v PX 10");
  take_log();
  record_events();
  run("CLIENT PAUSE 1000 WRITE");
  advance(50);
  expect_hidden_but_stored();
  advance(1000);
  EXPECT_EQ(take_log(), Lines{"DEL k"});
  EXPECT_EQ(take_events(), Lines{"expired k"});
}

TEST_F(ExpiryRules, DueKeysAreOnlyHiddenWhileTheLogCannotBeWritten) {
  run("SET k v PX 10");
  take_log();
  record_events();
  data_set().log.set_failure("No space left on device");
  advance(50);
  expect_hidden_but_stored();
  data_set().log.set_failure(std::nullopt);
  advance(200);
  EXPECT_EQ(take_log(), Lines{"DEL k"});
}

TEST_F(ExpiryRules, AReplicaHidesADueKeyUntilTheDeletionArrives) {
  follow_with_due_key();
  advance(60'000);
  expect_hidden_but_stored();
  ASSERT_TRUE(apply({"DEL k"}));
  EXPECT_EQ(run("DBSIZE"), "0");
  EXPECT_EQ(take_events(), Lines{"expired k"});
}

TEST_F(ExpiryRules, ADeletionFromBeforeTheDeadlineIsNoExpiryHoweverLateItArrives) {
  follow_with_due_key();
  ASSERT_TRUE(apply({"DEL k"}, now_millis() - 150));
  EXPECT_EQ(take_events(), Lines{"del k"});
}

TEST_F(ExpiryRules, AReplicaCanBeToldToServeExpiredKeys) {
  follow_with_due_key();
  run("CONFIG SET replica-serve-expired yes");
  EXPECT_EQ(run("GET k"), R"("v")");
  EXPECT_EQ(run("PTTL k"), "0");
}

TEST_F(ExpiryRules, APromotedReplicaStartsExpiringAtOnce) {
  follow_with_due_key();
  become_primary();
  EXPECT_EQ(take_log(), Lines{"DEL k"});
  EXPECT_EQ(take_events(), Lines{"expired k"});
}

TEST_F(ExpiryRules, NothingIsExpiredWhileALogIsApplied) {
  become_replica();
  const int64_t written = now_millis();
  advance(1000);
  ASSERT_TRUE(apply({fmt::format("SET c 5 PXAT {}", written + 500)}, written));
  ASSERT_TRUE(apply({"INCR c", fmt::format("PEXPIREAT c {}", written + 600)}, written + 1));
  EXPECT_EQ(run("GET c"), "nil");
  ASSERT_TRUE(apply({"PERSIST c"}, written + 2));
  EXPECT_EQ(run("GET c"), R"("6")");
}

TEST_F(ExpiryRules, APrimaryExpiresWhatIsDueBeforeItTakesASnapshot) {
  leave_due_key();
  run("SET lives v EX 9");
  take_log();
  record_events();
  EXPECT_EQ(client().run_and_wait("SAVE"), "OK");
  EXPECT_EQ(take_log(), Lines{"DEL k"});
  EXPECT_EQ(take_events(), Lines{"expired k"});
  EXPECT_EQ(client().run_and_wait("DEBUG RELOAD NOSAVE"), "OK");
  EXPECT_EQ(run("DBSIZE"), "1");
  EXPECT_EQ(run("TTL lives"), "9");
}

TEST_F(ExpiryRules, AReplicasSnapshotDeletesNothing) {
  follow_with_due_key();
  EXPECT_EQ(client().run_and_wait("SAVE"), "OK");
  expect_hidden_but_stored();
}

}  // namespace
}  // namespace ebb
