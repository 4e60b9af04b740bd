// Which clients a node closes when it cannot serve them, and what they get first.

#include "server/node_link/log_writer.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using replication::Access;

class ClosingTest : public ServerTest {
 protected:
  using ServerTest::ServerTest;

  Offset log_end() { return data_set().log.end().offset; }
  void set_access(Access access) {
    node().present_access = access;
    node().host.access_changed();
    loop().settle();
  }
  TestClient& connect_and_run(std::string_view command) {
    TestClient& connection = connect_resp3();
    connection.run(command);
    return connection;
  }
};

TEST_F(ClosingTest, AHandoverAnswersWhatWasCommittedInTheSameTurnAndNothingLater) {
  node().holds_commits = true;
  run("INCR a");
  const Offset first = log_end();
  run("INCR a");
  run("PING");
  node().host.committed(first);
  node().host.close_clients();
  loop().settle();
  EXPECT_EQ(client().take(), "1");
  EXPECT_TRUE(client().is_closed());
}

TEST_F(ClosingTest, ADemotionLetsASlowReaderTakeWhatWasCommittedAndNothingInPlaceOfTheRest) {
  client().stall(true);
  run("INCR a");
  node().holds_commits = true;
  run("INCR a");
  run("BLPOP list 0");
  become_replica();
  EXPECT_FALSE(client().is_closed());
  client().stall(false);
  loop().settle();
  EXPECT_EQ(client().take(), "1");
  EXPECT_TRUE(client().is_closed());
}

TEST_F(ClosingTest, AClientThatIsBeingClosedIsHandedNoElementAndIsNotWaitedForLong) {
  client().stall(true);
  run("PING");
  run("BLPOP list 0");
  node().host.close_clients();
  loop().settle();
  TestClient& producer = connect();
  producer.run("RPUSH list job");
  EXPECT_EQ(producer.run("LLEN list"), "1");

  advance(6000);
  EXPECT_TRUE(client().is_closed());
  EXPECT_TRUE(producer.run_for_text("INFO").contains("client_unread_reply_disconnections:1\r"));
}

TEST_F(ClosingTest, OutsideAGroupOnlyCachesAreClosedWhileDataIsRefused) {
  become_replica();
  const TestClient& subscriber = connect_and_run("SUBSCRIBE __sentinel__:hello");
  TestClient& invalidations = connect();
  const std::string id = invalidations.run("CLIENT ID");
  invalidations.run("SUBSCRIBE __redis__:invalidate");
  const TestClient& cache = connect_and_run("CLIENT TRACKING ON REDIRECT " + id);
  set_access(Access::kLinkDown);
  advance(1000);
  EXPECT_TRUE(cache.is_closed());
  EXPECT_TRUE(invalidations.is_closed());
  EXPECT_FALSE(subscriber.is_closed());
}

class GroupClosingTest : public ClosingTest {
 protected:
  // A wait may last 4 s.
  GroupClosingTest()
      : ClosingTest({"--etcd", "127.0.0.1:1", "--group", "g", "--failover-stall-ms", "2000"}) {}
};

TEST_F(GroupClosingTest, ListenersAreClosedWhileDataIsRefusedAndOthersGetErrors) {
  std::vector<const TestClient*> listeners;
  for (const char* command : {"CLIENT TRACKING ON", "SUBSCRIBE c", "PSUBSCRIBE *", "SSUBSCRIBE c",
                              "BLPOP list 0", "XREAD BLOCK 0 STREAMS s $", "MONITOR"}) {
    listeners.push_back(&connect_and_run(command));
  }
  run("PING");
  set_access(Access::kNoLease);
  advance(1000);
  for (const TestClient* const listener : listeners) EXPECT_TRUE(listener->is_closed());
  EXPECT_TRUE(run("GET a").starts_with("-MASTERDOWN"));
  EXPECT_EQ(info("client_stale_listener_disconnections"), "7");
}

TEST_F(GroupClosingTest, ListenersStayThroughBriefRefusalsAndOnAReplicaThatServes) {
  become_replica();
  const TestClient& subscriber = connect_and_run("SUBSCRIBE c");
  for (int round = 0; round < 5; ++round) {
    set_access(Access::kLagging);
    advance(400);
    set_access(Access::kServe);
    advance(1000);
  }
  EXPECT_FALSE(subscriber.is_closed());
  set_access(Access::kLagging);
  advance(1000);
  EXPECT_TRUE(subscriber.is_closed());
}

TEST_F(GroupClosingTest, AHeldReplyAndAParkedCommandWaitOnlySoLong) {
  const TestClient& blocked = connect_and_run("BLPOP list 0");
  node().holds_commits = true;
  run("SET a 1");
  set_access(Access::kWait);
  TestClient& parked = connect_and_run("GET a");
  advance(3900);
  EXPECT_FALSE(client().is_closed() || parked.is_closed());
  advance(400);
  EXPECT_TRUE(client().is_closed() && parked.is_closed());
  EXPECT_EQ(client().take() + parked.take(), "");
  EXPECT_FALSE(blocked.is_closed());
  EXPECT_TRUE(connect().run_for_text("INFO").contains("client_commit_wait_disconnections:2\r"));
}

TEST_F(GroupClosingTest, AClientThatAlwaysAwaitsSomeCommitStays) {
  node().holds_commits = true;
  run("INCR a");
  for (int second = 0; second < 10; ++second) {
    const Offset earlier = log_end();
    run("INCR a");
    advance(1000);
    node().host.committed(earlier);
  }
  EXPECT_FALSE(client().is_closed());
}

TEST_F(GroupClosingTest, ACommandWaitsOutClientPause) {
  connect_and_run("CLIENT PAUSE 10000 WRITE");
  run("SET a 1");
  advance(10001);
  EXPECT_EQ(client().take(), "OK");
}

}  // namespace
}  // namespace ebb
