// No client learns of a batch before it is committed, and an unknown outcome closes the connection.

#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using replication::Access;

constexpr int64_t kFailureGraceMillis = 250;

class CommitTest : public ServerTest {
 protected:
  using ServerTest::ServerTest;

  Offset log_end() { return data_set().log.end().offset; }
  void commit(Offset offset) {
    node().host.committed(offset);
    loop().settle();
  }
  void set_access(Access access) {
    node().present_access = access;
    node().host.access_changed();
    loop().settle();
  }
};

TEST_F(CommitTest, AWriteIsAcknowledgedOnlyOnceCommitted) {
  node().holds_commits = true;
  EXPECT_EQ(run("SET a 1"), "");
  const Offset first = log_end();
  EXPECT_EQ(run("INCR a"), "");
  commit(first);
  EXPECT_EQ(client().take(), "OK");
  commit(log_end());
  EXPECT_EQ(client().take(), "2");
}

TEST_F(CommitTest, EachTurnsWritesGoOutAsOneBatchWhateverIsUnderWay) {
  node().holds_commits = true;
  run("SET a 1");
  const size_t sent = node().batches.size();
  TestClient& other = connect();
  client().deliver("SET b 1\r\n");
  EXPECT_EQ(other.run("SET c 1"), "");
  EXPECT_EQ(node().batches.size(), sent + 1);
  const Offset second = log_end();
  run("SET d 1");
  EXPECT_EQ(node().batches.size(), sent + 2);

  commit(second);
  EXPECT_EQ(client().take(), "OK\nOK");
  EXPECT_EQ(other.take(), "OK");
  commit(log_end());
  EXPECT_EQ(client().take(), "OK");
}

TEST_F(CommitTest, NoReadNotificationMonitorOrBlockedClientSeesAnUncommittedWrite) {
  record_events();
  TestClient& reader = connect();
  TestClient& blocked = connect();
  TestClient& monitor = connect();
  blocked.run("BLPOP list 0");
  monitor.run("MONITOR");
  node().holds_commits = true;
  run("RPUSH list a b");
  EXPECT_EQ(reader.run("LLEN list"), "");
  EXPECT_EQ(blocked.take() + monitor.take(), "");
  EXPECT_EQ(take_events(), Lines{});

  commit(log_end());
  EXPECT_EQ(reader.take(), "1");
  EXPECT_EQ(blocked.take(), R"(["list", "a"])");
  EXPECT_NE(monitor.take(), "");
  EXPECT_EQ(take_events(), (Lines{"rpush list", "lpop list"}));
}

TEST_F(CommitTest, PingAnswersMeanwhileButNeverOutOfOrder) {
  node().holds_commits = true;
  run("SET a 1");
  EXPECT_EQ(connect().run("PING"), "PONG");
  EXPECT_EQ(run("PING"), "");
  commit(log_end());
  EXPECT_EQ(client().take(), "OK\nPONG");
}

TEST_F(CommitTest, DemotionClosesThoseWhoseOutcomeIsUnknown) {
  TestClient& idle = connect();
  node().holds_commits = true;
  run("SET a 1");
  become_replica();
  EXPECT_TRUE(client().is_closed());
  EXPECT_EQ(client().take(), "");
  EXPECT_EQ(idle.run("SET b 1"), "-READONLY You can't write against a read only replica.");
}

TEST_F(CommitTest, AWriteInTheTurnThatTheLogFailsGetsNoReply) {
  node().holds_commits = true;
  client().deliver(encode_command("SET a 1"));
  node().host.log_failed("No space left on device");
  advance(kFailureGraceMillis);
  EXPECT_TRUE(client().is_closed());
  EXPECT_EQ(client().take(), "");
}

TEST_F(CommitTest, AWriteThatStillCommitsJustAfterTheLogFailsIsAcknowledged) {
  node().holds_commits = true;
  run("SET a 1");
  node().host.log_failed("No space left on device");
  advance(kFailureGraceMillis - 1);
  EXPECT_EQ(client().take(), "");
  commit(log_end());
  advance(1);
  EXPECT_EQ(client().take(), "OK");
  EXPECT_FALSE(client().is_closed());
}

TEST_F(CommitTest, AFailedLogRefusesWritesServesReadsAndHidesDueKeys) {
  run("SET due 1 PX 10");
  run("SET kept 1");
  TestClient& other = connect();
  node().holds_commits = true;
  run("SET a 1");
  node().host.log_failed("No space left on device");
  take_log();
  advance(kFailureGraceMillis);
  EXPECT_EQ(other.run("SET b 1"),
            "-MISCONF Errors writing to the AOF file: No space left on device");
  EXPECT_EQ(other.run("MGET kept due"), R"(["1", nil])");
  EXPECT_EQ(take_log(), Lines{});

  node().holds_commits = false;
  node().host.log_failed(std::nullopt);
  advance(1);
  EXPECT_EQ(take_log(), Lines{"DEL due"});
  EXPECT_EQ(other.run("SET b 1"), "OK");
}

TEST_F(CommitTest, CommandsWaitWhileTheRoleIsUnsettledAndAreRefusedWithoutALease) {
  set_access(Access::kWait);
  EXPECT_EQ(run("SET a 1"), "");
  set_access(Access::kServe);
  EXPECT_EQ(client().take(), "OK");
  set_access(Access::kNoLease);
  for (const char* const command : {"GET a", "SET a 2", "PUBLISH c m"}) {
    EXPECT_TRUE(run(command).starts_with("-MASTERDOWN")) << command;
  }
  EXPECT_EQ(run("PING"), "PONG");
}

TEST_F(CommitTest, APeerThatStopsSendingStillGetsItsReply) {
  node().holds_commits = true;
  run("SET a 1");
  client().finish_sending();
  commit(log_end());
  EXPECT_EQ(client().take(), "OK");
  EXPECT_TRUE(client().is_closed());
}

TEST_F(CommitTest, NobodyLearnsOfALibraryBeforeItIsCommitted) {
  for (const char* command : {"FUNCTION LIST", "FUNCTION DUMP", "FUNCTION STATS"}) {
    node().holds_commits = true;
    client().run_words({"FUNCTION", "LOAD", "REPLACE",
                        "#!lua name=library\nredis.register_function('f', function() end)"});
    TestClient& reader = connect();
    EXPECT_EQ(reader.run(command), "") << command;
    commit(log_end());
    EXPECT_NE(reader.take(), "") << command;
  }
}

TEST_F(CommitTest, AConsumerIsHandedNothingWhileWritesAreHeld) {
  run("CONFIG SET expired-stream events");
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("XGROUP CREATE events group 0 MKSTREAM");
  run("SET timer v PX 1");
  TestClient& consumer = connect();
  EXPECT_EQ(consumer.run("XREADGROUP GROUP group one BLOCK 0 STREAMS events >"), "");
  advance(5);
  run("PING");
  // As at a shutdown: what is due expires, and writes are held in the same turn.
  ASSERT_TRUE(data_set().keyspace.expire_earliest(0, clock().wall()));
  set_access(Access::kWait);
  take_log();
  EXPECT_EQ(run("PING"), "PONG");
  EXPECT_EQ(consumer.take(), "");
  EXPECT_EQ(take_log(), Lines{});

  set_access(Access::kServe);
  EXPECT_TRUE(consumer.take().contains("timer"));
}

TEST_F(CommitTest, AScriptThatWasQueuedWhileTheLinkWasDownStillNeedsABarrier) {
  run("CONFIG SET replica-read-consistency strong");
  become_replica();
  set_access(Access::kLinkDown);
  run("MULTI");
  EXPECT_EQ(client().run_words(
                {"EVAL", "#!lua flags=no-writes,allow-stale\nreturn redis.call('get','a')", "0"}),
            "QUEUED");
  set_access(Access::kServe);
  EXPECT_EQ(run("EXEC"), "");
  ASSERT_TRUE(apply({"SET a 1"}));
  node().host.barrier_passed(1, clock().wall(), data_set().log.end().offset);
  loop().settle();
  EXPECT_EQ(client().take(), R"(["1"])");
}

TEST_F(CommitTest, AStrongReadNeedsABarrierAskedForAfterItArrived) {
  run("CONFIG SET replica-read-consistency strong");
  become_replica();
  TestClient& later = connect();
  EXPECT_EQ(run("GET a"), "");
  EXPECT_EQ(later.run("GET a"), "");
  ASSERT_TRUE(apply({"SET a 1"}));
  node().host.barrier_passed(1, clock().wall(), data_set().log.end().offset);
  loop().settle();
  EXPECT_EQ(client().take(), R"("1")");
  EXPECT_EQ(later.take(), "");

  node().host.barrier_passed(2, std::nullopt, data_set().log.end().offset);
  loop().settle();
  EXPECT_TRUE(later.take().starts_with("-MASTERDOWN"));
  EXPECT_EQ(run("GET a"), "");
}

TEST_F(CommitTest, AStrongReadJudgesDeadlinesByThePrimarysTime) {
  run("SET a 1 PX 100");
  run("CONFIG SET replica-read-consistency strong");
  become_replica();
  const UnixTime start = clock().wall();
  advance(500);
  run("PTTL a");
  node().host.barrier_passed(1, start + Millis(40), data_set().log.end().offset);
  loop().settle();
  EXPECT_EQ(client().take(), "60");
}

TEST_F(CommitTest, ABatchThatCannotBeAppliedHidesTheData) {
  become_replica();
  EXPECT_FALSE(apply({"SET a 1", "CONFIG SET maxmemory 1"}));
  EXPECT_TRUE(run("GET a").starts_with("-LOADING"));
  EXPECT_EQ(run("CONFIG GET maxmemory"), R"(["maxmemory", "0"])");
}

TEST_F(CommitTest, ALoadTellsSubscribersNothingOfWhatItReplays) {
  record_events();
  TestClient& subscriber = connect();
  subscriber.run("SUBSCRIBE news");
  become_replica();
  off_engine([this] { node().host.data().begin_load(); });
  ASSERT_TRUE(apply({"SET a 1 PXAT 1", "DEL a", "PUBLISH news old"}));
  off_engine([this] { ASSERT_TRUE(node().host.data().end_load()); });
  ASSERT_TRUE(apply({"SET b 1", "PUBLISH news fresh"}));
  EXPECT_EQ(take_events(), Lines{"set b"});
  EXPECT_EQ(subscriber.take(), R"(["message", "news", "fresh"])");
}

TEST_F(CommitTest, ABlockedClientIsHandedNothingThatAReloadReplays) {
  run("BLPOP list 0");
  LoadTarget& data = node().host.data();
  off_engine([&data] { data.begin_load(); });
  const std::string push = std::string(kEpochOpeningPayload) + encode_command("RPUSH list old");
  ASSERT_TRUE(data.apply(std::make_shared<const Batch>(Batch{.payload = push})));
  connect().run("INFO");  // any command is an occasion to serve blocked clients
  EXPECT_EQ(data_set().keyspace.database(0).size(), 1U);
  EXPECT_EQ(client().take(), "");
}

class GroupCommitTest : public CommitTest {
 protected:
  GroupCommitTest() : CommitTest({"--etcd", "127.0.0.1:1", "--group", "g"}) {}
};

TEST_F(GroupCommitTest, AnExpiryThatWasOnlyReportedStillLeavesItsTimeInTheLog) {
  run("SET a 1 PX 10");
  const int64_t deadline = now_millis() + 10;
  run("CLIENT PAUSE 1000 WRITE");
  advance(50);
  EXPECT_EQ(run("GET a"), "nil");
  EXPECT_GT(unix_millis(node().batches.back()->time), deadline);
}

TEST_F(GroupCommitTest, AFailedLogReleasesNoRead) {
  TestClient& reader = connect();
  node().holds_commits = true;
  run("SET a 1");
  node().host.log_failed("No space left on device");
  advance(kFailureGraceMillis);
  EXPECT_EQ(reader.run("GET a"), "");
}

}  // namespace
}  // namespace ebb
