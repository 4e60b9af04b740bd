// A read waits for the uncommitted batches that it depends on, and for no others.

#include <fmt/core.h>

#include "tests/support/fake_clock.h"
#include "tests/unit/server/keyspace/held_commits.h"

namespace ebb {
namespace {

constexpr std::string_view kWaits = "(waits)";

class PassingReads : public HeldCommits {
 protected:
  PassingReads() { given({"SET other o"}); }

  // Runs a write on a connection of its own, in a batch of its own, and returns that batch's end.
  Offset hold(std::string_view write) {
    EXPECT_EQ(connect().run(write), "") << write;
    return seal();
  }
  // The last of the replies that a new connection gets at once, if it gets them all.
  std::string ask(const Lines& commands) {
    TestClient& reader = connect();
    std::string reply;
    for (const std::string& command : commands) reply = reader.run(command);
    return reply.empty() ? std::string(kWaits) : reply;
  }
  std::string ask(const char* command) { return ask(Lines{command}); }
  void expect_waiting(const Lines& reads) {
    for (const std::string& read : reads) EXPECT_EQ(ask(read.c_str()), kWaits) << read;
  }
  // The write holds these reads, and not one of another key.
  void expect_holds_only(std::string_view write, const Lines& reads) {
    SCOPED_TRACE(write);
    hold(write);
    expect_waiting(reads);
    EXPECT_EQ(ask("GET other"), R"("o")");
    commit_all();
  }
};

TEST_F(PassingReads, UntouchedKeysAreReadWhileAWriteWaits) {
  given({"HSET h f v", "RPUSH l a", "SADD s m", "ZADD z 1 m", "XADD x 1-1 f v", "SET t v EX 100",
         "HSET timed f v", "HEXPIRE timed 100 FIELDS 1 f", "PFADD p a", "PFCOUNT p"});
  hold("SET k v");
  for (const char* read : {"GET other",
                           "GET absent",
                           "MGET other absent",
                           "EXISTS other absent",
                           "TYPE h",
                           "TTL t",
                           "HGETALL h",
                           "HGET timed f",
                           "HTTL timed FIELDS 1 f",
                           "LRANGE l 0 -1",
                           "SINTER s absent",
                           "ZRANGE z 0 -1",
                           "XRANGE x - +",
                           "XREAD STREAMS x 0",
                           "PFCOUNT p",
                           "DUMP h",
                           "GET h",
                           "SORT_RO l BY nosort GET other*",
                           "GEOPOS absent m",
                           "BITCOUNT other"}) {
    EXPECT_NE(ask(read), kWaits) << read;
  }
  expect_waiting({"GET k", "MGET other k", "EXISTS k", "TYPE k", "TTL k", "LLEN k"});
}

TEST_F(PassingReads, AReadWaitsForTheLastBatchThatChangedItsKeyAndNoLonger) {
  const Offset first = hold("SET k 1");
  const Offset second = hold("SET k 2");
  hold("SET later 1");
  TestClient& reader = connect();
  EXPECT_EQ(reader.run("GET k"), "");
  commit(first);
  EXPECT_EQ(reader.take(), "");
  commit(second);
  EXPECT_EQ(reader.take(), R"("2")");
  EXPECT_EQ(reader.run("GET k"), R"("2")");
}

TEST_F(PassingReads, AReadWaitsForAWriteOfItsOwnTurn) {
  TestClient& reader = connect();
  TestClient& bystander = connect();
  client().deliver(encode_command("SET k v"));
  reader.deliver(encode_command("GET k"));
  EXPECT_EQ(bystander.run("GET other"), R"("o")");
  EXPECT_EQ(reader.take(), "");
}

TEST_F(PassingReads, DeletedKeysAreChangedKeys) {
  given({"MSET a 1 b 1 c 1", "RPUSH l a"});
  expect_holds_only("DEL a", {"GET a", "EXISTS a"});
  expect_holds_only("PEXPIREAT b 1", {"GET b"});
  expect_holds_only("LPOP l", {"LLEN l"});
  expect_holds_only("SINTERSTORE c absent", {"GET c"});
  EXPECT_EQ(ask("GET a"), "nil");
}

TEST_F(PassingReads, ADeadlineIsPartOfItsKey) {
  given({"SET k v", "HSET h f v"});
  expect_holds_only("EXPIRE k 100", {"TTL k"});
  expect_holds_only("PERSIST k", {"TTL k"});
  expect_holds_only("HEXPIRE h 100 FIELDS 1 f", {"HTTL h FIELDS 1 f"});
}

TEST_F(PassingReads, RenamingMovingAndCopyingChangeTheKeysAtBothEnds) {
  given({"SET a 1"});
  expect_holds_only("RENAME a b", {"GET a", "GET b"});
  hold("COPY b c DB 1");
  EXPECT_EQ(ask({"SELECT 1", "GET c"}), kWaits);
  EXPECT_EQ(ask("MGET b c"), R"(["1", nil])");
  hold("MOVE b 2");
  EXPECT_EQ(ask("GET b"), kWaits);
  EXPECT_EQ(ask({"SELECT 2", "GET b"}), kWaits);
  EXPECT_EQ(ask({"SELECT 1", "GET b"}), "nil");
}

TEST_F(PassingReads, EveryReadWaitsForFlushesSwapsAndFunctions) {
  for (const char* write :
       {"SWAPDB 0 1", "FLUSHALL", "FLUSHDB", "EVAL \"redis.call('FLUSHDB')\" 0",
        "FUNCTION LOAD \"#!lua name=l\\nredis.register_function('f', function() end)\"",
        "FUNCTION DELETE l"}) {
    given({"SET k v"});
    const Offset end = hold(write);
    hold("SET later 1");
    TestClient& reader = connect();
    EXPECT_EQ(reader.run("GET k"), "") << write;
    commit(end);
    EXPECT_NE(reader.take(), "") << write;
    commit_all();
  }
}

// A flush of nothing stands for any command that logs what is not a change to a key.
TEST_F(PassingReads, EveryReadWaitsForWhatIsLoggedWithoutAChange) {
  run("SELECT 1");
  EXPECT_EQ(run("FLUSHDB"), "");
  expect_waiting({"GET other"});
}

TEST_F(PassingReads, CommandsThatCannotNameTheirKeysWaitForAll) {
  hold("SET k v");
  expect_waiting({"KEYS o*", "SCAN 0", "DBSIZE", "RANDOMKEY", "FUNCTION LIST"});
}

TEST_F(PassingReads, SortWaitsForTheKeysThatItsPatternsName) {
  given({"RPUSH l 1 2"});
  expect_holds_only("SET w1 5", {"SORT_RO l BY w*", "SORT_RO l GET w*"});
  expect_holds_only("HSET h2 f v", {"SORT_RO l GET h*->f"});
}

TEST_F(PassingReads, WritesThatChangeNothingAndErrorsShowTheirKeysToo) {
  expect_holds_only("SET k v", {"SETNX k w", "SET k w NX GET", "LPUSH k a", "INCR k", "HGET k f"});
}

TEST_F(PassingReads, AScriptWaitsForWhatItReadWhateverItDeclared) {
  hold("SET k v");
  EXPECT_EQ(ask("EVAL \"return redis.call('GET', 'other')\" 1 k"), R"("o")");
  expect_waiting({"EVAL \"local v = redis.call('GET', 'k') redis.call('GET', 'other') return v\" 0",
                  "EVAL_RO \"return redis.call('DBSIZE')\" 0",
                  "EVAL \"return redis.call('INFO', 'keyspace')\" 0",
                  "EVAL \"error(redis.call('GET', 'k'))\" 0"});
  expect_holds_only("EVAL \"redis.call('SET', 'undeclared', 1)\" 0", {"GET undeclared"});
}

TEST_F(PassingReads, AFunctionCannotPassOnWhatAnEarlierCallRead) {
  given(
      {"FUNCTION LOAD \"#!lua name=l\\nlocal kept = 0\\n"
       "redis.register_function('keep', function() kept = redis.call('GET', 'k') end)\\n"
       "redis.register_function('tell', function() return kept end)\""});
  hold("SET k v");
  expect_waiting({"FCALL keep 0", "FCALL tell 0"});
}

TEST_F(PassingReads, ATransactionWaitsForWhatAnyOfItsCommandsShows) {
  hold("SET k v");
  EXPECT_EQ(ask({"WATCH other", "MULTI", "GET other", "EXEC"}), R"(["o"])");
  EXPECT_EQ(ask({"MULTI", "GET k", "GET other", "EXEC"}), kWaits);
  EXPECT_EQ(ask({"MULTI", "DBSIZE", "GET other", "EXEC"}), kWaits);
  EXPECT_EQ(ask({"MULTI", "SET mine 1", "GET other", "EXEC"}), kWaits);
}

TEST_F(PassingReads, AnAbortedTransactionWaitsForTheWriteThatAbortedIt) {
  run("WATCH k");
  run("MULTI");
  run("GET other");
  hold("SET k v");
  EXPECT_EQ(run("EXEC"), "");
  commit_all();
  EXPECT_EQ(client().take(), "nil-array");
}

TEST_F(PassingReads, BlockedClientsWaitForTheWriteThatServedThem) {
  TestClient& reader = connect();
  TestClient& mover = connect();
  reader.run("XREAD BLOCK 0 STREAMS x 0");
  mover.run("BLMOVE from to LEFT LEFT 0");
  hold("XADD x 1-1 f v");
  hold("RPUSH from a");
  EXPECT_EQ(reader.take() + mover.take(), "");
  expect_waiting({"LLEN to"});
  commit_all();
  EXPECT_EQ(reader.take(), R"([["x", [["1-1", ["f", "v"]]]]])");
  EXPECT_EQ(mover.take(), R"("a")");
}

TEST_F(PassingReads, AStreamsGroupsArePartOfItsKey) {
  given({"XADD x 1-1 f v"});
  expect_holds_only("XGROUP CREATE x g 0", {"XINFO GROUPS x"});
  expect_holds_only("XREADGROUP GROUP g c STREAMS x >", {"XPENDING x g"});
  expect_holds_only("XACK x g 1-1", {"XPENDING x g"});
}

TEST_F(PassingReads, FillingTheCacheOfASketchIsAWrite) {
  given({"PFADD p a"});
  expect_holds_only("PFCOUNT p", {"GET p", "PFCOUNT p"});
}

TEST_F(PassingReads, AnExpiryIsAWriteToTheKeyAndToTheExpiredStream) {
  given({"CONFIG SET expired-stream gone", "SET k v PX 10", "HSET h f v g v",
         "HPEXPIRE h 10 FIELDS 1 f"});
  advance(11);
  expect_waiting({"GET k", "XLEN gone", "HLEN h"});
  EXPECT_EQ(ask("GET other"), R"("o")");
}

TEST_F(PassingReads, AReadThatDeletesADueKeyWaitsAndSoDoesTheNext) {
  given({"DEBUG SET-ACTIVE-EXPIRE 0", "SET k v PX 10"});
  advance(11);
  expect_holds_only("GET k", {"GET k"});
}

// The DEL that has already been logged stands for any batch that carries the present time.
TEST_F(PassingReads, WhatIsOnlyHiddenWaitsForTheTimeThatHidesIt) {
  given({"DEBUG SET-ACTIVE-EXPIRE 0", "SET k v PX 10", "HSET h f v g v", "HPEXPIRE h 10 FIELDS 1 f",
         "SET a 1"});
  advance(11);
  hold("DEL a");
  run("CLIENT PAUSE 1000 WRITE");
  expect_waiting({"GET k", "TTL k", "HGET h f", "HLEN h", "EVAL_RO \"redis.call('GET', 'k')\" 0"});
  EXPECT_EQ(ask("GET other"), R"("o")");
}

TEST_F(PassingReads, NothingIsShownAfterAStepBackUntilItsDeletionsAreCommitted) {
  given({"DEBUG SET-ACTIVE-EXPIRE 0", "SET k v EX 60"});
  clock().step_wall(std::chrono::days(1));
  EXPECT_EQ(ask("GET other"), R"("o")");
  clock().step_wall(-std::chrono::days(1));
  EXPECT_EQ(ask("GET other"), kWaits);
  commit_all();
  hold("SET later 1");
  commit_all();
  hold("SET later 2");
  EXPECT_EQ(ask("GET other"), R"("o")");
}

TEST_F(PassingReads, AnEvictionIsAWrite) {
  given({"SET victim v EX 1000", "CONFIG SET maxmemory-policy volatile-ttl"});
  run("CONFIG SET maxmemory 1");
  EXPECT_EQ(ask("GET other"), R"("o")");
  EXPECT_EQ(info("evicted_keys"), "1");
  expect_waiting({"GET victim"});
}

TEST_F(PassingReads, EveryReadWaitsForTheBatchThatOpensAnEpoch) {
  become_replica();
  ASSERT_TRUE(apply({"SET inherited v"}));
  become_primary();
  const Offset opened = seal();
  hold("SET later 1");
  TestClient& reader = connect();
  EXPECT_EQ(reader.run("GET inherited"), "");
  commit(opened);
  EXPECT_EQ(reader.take(), R"("v")");
}

TEST_F(PassingReads, AReadStillNeedsTheLease) {
  hold("SET k v");
  node().present_access = replication::Access::kWait;
  EXPECT_EQ(ask("GET other"), kWaits);
}

TEST_F(PassingReads, AConnectionsRepliesKeepTheirOrder) {
  const Offset first = hold("SET k v");
  EXPECT_EQ(run("GET k"), "");
  EXPECT_EQ(run("GET other"), "");
  client().send_bytes(encode_command("GET other") + encode_command("SET mine 1") +
                      encode_command("GET absent"));
  EXPECT_EQ(client().take(), "");
  commit(first);
  EXPECT_EQ(client().take(), "\"v\"\n\"o\"");
  commit_all();
  EXPECT_EQ(client().take(), "\"o\"\nOK\nnil");
}

TEST_F(PassingReads, AnInvalidationWaitsForItsWriteAndLaterRepliesWaitForIt) {
  TestClient& cache = connect_resp3();
  cache.run("CLIENT TRACKING ON");
  hold("SET unrelated v");
  EXPECT_EQ(cache.run("GET k"), "nil");
  hold("SET k v");
  EXPECT_EQ(cache.run("GET other"), "");
  commit_all();
  EXPECT_EQ(cache.take(), ">[\"invalidate\", [\"k\"]]\n\"o\"");
}

TEST_F(PassingReads, AMessageWaitsForItsCommitAndHoldsNoRead) {
  TestClient& subscriber = connect();
  subscriber.run("SUBSCRIBE news");
  hold("PUBLISH news hello");
  EXPECT_EQ(subscriber.take(), "");
  EXPECT_EQ(ask("GET other"), R"("o")");
}

TEST_F(PassingReads, ABatchWhoseKeysWereNotRecordedHoldsEveryRead) {
  node().holds_commits = false;
  for (int write = 0; write < 100; ++write) run("INCR quick");
  node().holds_commits = true;
  const Offset unrecorded = hold("SET k v");
  expect_waiting({"GET k", "GET other"});
  hold("SET later v");
  commit(unrecorded);
  EXPECT_EQ(ask("GET k"), R"("v")");
  expect_waiting({"GET later"});
}

TEST_F(PassingReads, NoKeyIsForgottenHoweverManyAreUncommitted) {
  constexpr int kKeys = 20'000;
  std::string write = "MSET";
  for (int key = 0; key < kKeys; ++key) write += fmt::format(" k{} v", key);
  hold(write);
  for (int key = 0; key < kKeys; key += 97) expect_waiting({fmt::format("GET k{}", key)});
  int passed = 0;
  for (int key = 0; key < 200; ++key) passed += ask({fmt::format("GET absent{}", key)}) == "nil";
  EXPECT_GT(passed, 160) << "few other keys should be taken for them";
}

}  // namespace
}  // namespace ebb
