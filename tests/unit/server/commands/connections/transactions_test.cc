#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class Transactions : public ServerTest {
 protected:
  // Returns what EXEC answers.
  std::string transact(const Lines& commands) {
    EXPECT_EQ(run("MULTI"), "OK");
    for (const std::string& command : commands) EXPECT_EQ(run(command), "QUEUED") << command;
    return run("EXEC");
  }

  // With `k` a string, `list` a list and `absent` absent, all of them watched.
  bool aborts_watch(std::string_view command) {
    run("FLUSHALL");
    run("MSET k 1 unwatched 1");
    run("RPUSH list a");
    run("WATCH k list absent");
    other.run(command);
    return transact({}) == "nil-array";
  }

  TestClient& other = connect();
};

TEST_F(Transactions, QueuedCommandsRunOnlyAtExecAndAreLoggedAsOne) {
  run("MULTI");
  run("SET k 1");
  run("GET k");
  run("SELECT 1");
  run("INCR k");
  EXPECT_EQ(other.run("EXISTS k"), "0");
  EXPECT_EQ(run("EXEC"), R"([OK, "1", OK, 1])");
  EXPECT_EQ(take_log(), (Lines{"MULTI", "SET k 1", "SELECT 1", "INCR k", "EXEC"}));
}

TEST_F(Transactions, OneThatChangesNothingIsNotLogged) {
  EXPECT_EQ(transact({}), "[]");
  EXPECT_EQ(transact({"GET k", "DEL k"}), "[nil, 0]");
  EXPECT_EQ(take_log(), Lines{});
}

TEST_F(Transactions, AnErrorWhileRunningStopsNothingElse) {
  EXPECT_EQ(transact({"SET k v", "INCR k", "APPEND k w"}),
            "[OK, -ERR value is not an integer or out of range, 2]");
  EXPECT_EQ(take_log(), (Lines{"MULTI", "SET k v", "APPEND k w", "EXEC"}));
}

TEST_F(Transactions, AnErrorWhileQueueingAbortsEverything) {
  for (const char* refused : {"NO-SUCH-COMMAND", "GET", "SAVE"}) {
    run("MULTI");
    run("SET k v");
    EXPECT_TRUE(run(refused).starts_with("-ERR ")) << refused;
    EXPECT_EQ(run("EXEC"), "-EXECABORT Transaction discarded because of previous errors.");
    EXPECT_EQ(run("EXISTS k"), "0");
  }
}

TEST_F(Transactions, MisplacedCommandsAreRefusedWithoutAborting) {
  EXPECT_EQ(run("EXEC"), "-ERR EXEC without MULTI");
  EXPECT_EQ(run("DISCARD"), "-ERR DISCARD without MULTI");
  run("MULTI");
  EXPECT_EQ(run("MULTI"), "-ERR MULTI calls can not be nested");
  EXPECT_EQ(run("WATCH k"), "-ERR WATCH inside MULTI is not allowed");
  run("PING");
  EXPECT_EQ(run("EXEC"), "[PONG]");
}

TEST_F(Transactions, DiscardDropsTheQueueAndTheWatches) {
  run("WATCH k");
  run("MULTI");
  run("SET dropped v");
  other.run("SET k v");
  EXPECT_EQ(run("DISCARD"), "OK");
  EXPECT_EQ(transact({"EXISTS dropped"}), "[0]");
}

TEST_F(Transactions, WritesAreRefusedIfTheNodeWasDemotedAfterQueueing) {
  run("MULTI");
  run("SET k v");
  become_replica();
  EXPECT_EQ(run("EXEC"),
            "-EXECABORT Transaction discarded because of: READONLY You can't write against a read "
            "only replica.");
  EXPECT_EQ(transact({"EXISTS k"}), "[0]");
}

TEST_F(Transactions, MayPublish) {
  EXPECT_EQ(transact({"SETEX r 9 x", "PUBLISH r x"}), "[OK, 0]");
  EXPECT_EQ(take_log().at(2), "PUBLISH r x");
}

TEST_F(Transactions, ABlockedClientSeesOnlyTheFinalState) {
  other.run("BLPOP list 0");
  EXPECT_EQ(transact({"RPUSH list a b", "LPOP list", "BLPOP absent 0"}), R"([2, "a", nil-array])");
  EXPECT_EQ(other.take(), R"(["list", "b"])");
}

TEST_F(Transactions, HelloChangesTheProtocolOfTheRepliesAfterIt) {
  run("HSET h f v");
  const std::string replies = transact({"HGETALL h", "HELLO 3", "HGETALL h"});
  EXPECT_TRUE(replies.starts_with(R"([["f", "v"], {"server")")) << replies;
  EXPECT_TRUE(replies.ends_with(R"({"f": "v"}])")) << replies;
}

TEST_F(Transactions, EveryKindOfChangeAbortsAWatch) {
  for (const char* command :
       {"SET k 1", "SET absent 1", "INCR k", "APPEND k 0", "EXPIRE k 9", "DEL k", "LPOP list",
        "RENAME k free", "RENAME unwatched absent", "COPY unwatched absent", "MOVE k 1",
        "SORT list ALPHA STORE absent", "FLUSHDB", "FLUSHALL", "SWAPDB 0 1"}) {
    EXPECT_TRUE(aborts_watch(command)) << command;
  }
}

TEST_F(Transactions, WhatLeavesAKeyAsItWasDoesNotAbortAWatch) {
  for (const char* command : {"GET k", "TOUCH k", "SET unwatched 2", "SETNX k 2", "DEL absent",
                              "PERSIST k", "EXPIRE k 9 XX", "LREM list 0 z", "INCR list",
                              "RENAME k k", "COPY k k DB 1", "SWAPDB 1 2", "SWAPDB 0 0"}) {
    EXPECT_FALSE(aborts_watch(command)) << command;
  }
}

TEST_F(Transactions, FlushingDoesNotAbortAWatchOnAnAbsentKey) {
  run("SET unwatched v");
  run("WATCH absent");
  other.run("FLUSHALL");
  EXPECT_EQ(transact({}), "[]");
}

TEST_F(Transactions, AWatchStaysWithItsDatabaseAndEndsWithExecOrUnwatch) {
  run("WATCH k");
  run("SELECT 1");
  other.run("SET k v");
  EXPECT_EQ(transact({"UNWATCH"}), "nil-array");
  run("SELECT 0");
  other.run("SET k v");
  EXPECT_EQ(transact({}), "[]");
  run("WATCH k");
  other.run("SET k v");
  EXPECT_EQ(run("UNWATCH"), "OK");
  EXPECT_EQ(transact({}), "[]");
}

TEST_F(Transactions, AWatchedKeyThatExpiresAbortsWhetherOrNotItWasDeleted) {
  for (const char* active : {"0", "1"}) {
    client().run_words({"DEBUG", "SET-ACTIVE-EXPIRE", active});
    run("SET c 1 PX 100");
    run("WATCH c");
    run("MULTI");
    run("INCR c");
    advance(200);
    EXPECT_EQ(run("EXEC"), "nil-array") << active;
  }
}

TEST_F(Transactions, AKeyThatHadExpiredBeforeTheWatchDoesNotAbort) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  for (const char* meanwhile : {"PING", "GET k", "FLUSHALL"}) {
    run("SET k v PX 10");
    advance(50);
    run("WATCH k");
    other.run(meanwhile);
    EXPECT_EQ(transact({"PING"}), "[PONG]") << meanwhile;
  }
}

TEST_F(Transactions, AChangeFromThePrimaryAbortsAWatchOnAReplica) {
  become_replica();
  run("WATCH k");
  ASSERT_TRUE(apply({"MULTI", "SET k v", "EXEC"}));
  EXPECT_EQ(transact({"GET k"}), "nil-array");
}

}  // namespace
}  // namespace ebb
