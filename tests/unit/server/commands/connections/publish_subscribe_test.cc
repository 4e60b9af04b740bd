#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class PublishSubscribe : public ServerTest {
 protected:
  TestClient& listener = connect();
};

TEST_F(PublishSubscribe, ConfirmationsCountChannelsAndPatternsTogetherAndShardsApart) {
  EXPECT_EQ(listener.run("SUBSCRIBE a a"), "[\"subscribe\", \"a\", 1]\n[\"subscribe\", \"a\", 1]");
  EXPECT_EQ(listener.run("PSUBSCRIBE a*"), R"(["psubscribe", "a*", 2])");
  EXPECT_EQ(listener.run("SSUBSCRIBE a"), R"(["ssubscribe", "a", 1])");
  EXPECT_EQ(listener.run("UNSUBSCRIBE never"), R"(["unsubscribe", "never", 2])");
  EXPECT_EQ(listener.run("UNSUBSCRIBE"), R"(["unsubscribe", "a", 1])");
  EXPECT_EQ(listener.run("UNSUBSCRIBE"), R"(["unsubscribe", nil, 1])");
  EXPECT_EQ(listener.run("SUNSUBSCRIBE"), R"(["sunsubscribe", "a", 0])");
  EXPECT_EQ(listener.run("PUNSUBSCRIBE a*"), R"(["punsubscribe", "a*", 0])");
  EXPECT_EQ(run("PUBLISH a m"), "0");
}

TEST_F(PublishSubscribe, AMessageReachesEachSubscriptionWhateverTheDatabase) {
  listener.run("SUBSCRIBE news");
  listener.run("PSUBSCRIBE n* other*");
  run("SELECT 1");
  EXPECT_EQ(run("PUBLISH news m"), "2");
  EXPECT_EQ(listener.take(),
            "[\"message\", \"news\", \"m\"]\n[\"pmessage\", \"n*\", \"news\", \"m\"]");
}

TEST_F(PublishSubscribe, ShardChannelsAreSeparateFromChannelsAndPatterns) {
  listener.run("SSUBSCRIBE news");
  EXPECT_EQ(run("PUBLISH news m"), "0");
  listener.run("PSUBSCRIBE *");
  EXPECT_EQ(run("SPUBLISH news m"), "1");
  EXPECT_EQ(listener.take(), R"(["smessage", "news", "m"])");
}

TEST_F(PublishSubscribe, AResp2SubscriberCanOnlySubscribePingAndLeave) {
  listener.run("SUBSCRIBE a");
  EXPECT_TRUE(listener.run("GET k").starts_with("-ERR Can't execute 'get': only (P|S)SUBSCRIBE"));
  EXPECT_EQ(listener.run("PING"), R"(["pong", ""])");
  EXPECT_EQ(listener.run("PING hi"), R"(["pong", "hi"])");
  listener.run("UNSUBSCRIBE");
  EXPECT_EQ(listener.run("GET k"), "nil");
}

TEST_F(PublishSubscribe, AResp3SubscriberGetsItsOwnMessagesAfterTheWholeReply) {
  listener.run("HELLO 3");
  EXPECT_EQ(listener.run("SUBSCRIBE a"), R"(>["subscribe", "a", 1])");
  listener.run("MULTI");
  listener.run("PUBLISH a m");
  listener.run("PING");
  EXPECT_EQ(listener.run("EXEC"), "[1, PONG]\n>[\"message\", \"a\", \"m\"]");
}

TEST_F(PublishSubscribe, MutingRepliesMutesNeitherConfirmationsNorMessages) {
  listener.run("CLIENT REPLY OFF");
  EXPECT_EQ(listener.run("SUBSCRIBE a"), R"(["subscribe", "a", 1])");
  EXPECT_EQ(listener.run("PING"), "");
  run("PUBLISH a m");
  EXPECT_EQ(listener.take(), R"(["message", "a", "m"])");
}

TEST_F(PublishSubscribe, ATransactionMaySubscribeButNotToAShard) {
  run("MULTI");
  run("SSUBSCRIBE a");
  run("SUBSCRIBE a");
  EXPECT_EQ(
      run("EXEC"),
      "[-ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client, [\"subscribe\", \"a\", 1]]");
}

TEST_F(PublishSubscribe, PubsubDescribesTheSubscriptionsOfConnectedClients) {
  TestClient& second = connect();
  listener.run("SUBSCRIBE a b");
  listener.run("PSUBSCRIBE p*");
  second.run("SUBSCRIBE a");
  second.run("PSUBSCRIBE p*");
  second.run("SSUBSCRIBE s");
  EXPECT_EQ(run("PUBSUB CHANNELS [b-z]"), R"(["b"])");
  EXPECT_EQ(run("PUBSUB NUMSUB a s"), R"(["a", 2, "s", 0])");
  EXPECT_EQ(run("PUBSUB NUMPAT"), "1");
  EXPECT_EQ(run("PUBSUB SHARDCHANNELS"), R"(["s"])");
  EXPECT_EQ(run("PUBSUB SHARDNUMSUB a s"), R"(["a", 0, "s", 1])");
  listener.disconnect();
  EXPECT_EQ(run("PUBSUB CHANNELS"), R"(["a"])");
  EXPECT_EQ(
      run("PUBSUB CHANNELS a b"),
      "-ERR unknown subcommand or wrong number of arguments for 'CHANNELS'. Try PUBSUB HELP.");
}

TEST_F(PublishSubscribe, MessagesAreLoggedEvenIfNobodyHereListens) {
  run("PUBLISH a m");
  run("SPUBLISH s m");
  EXPECT_EQ(take_log(), (Lines{"PUBLISH a m", "SPUBLISH s m"}));
}

TEST_F(PublishSubscribe, AReplicaDeliversItsPrimarysMessagesAndItsOwn) {
  become_replica();
  listener.run("SUBSCRIBE a");
  listener.run("SSUBSCRIBE s");
  ASSERT_TRUE(apply({"PUBLISH a 1", "SPUBLISH s 2"}));
  EXPECT_EQ(listener.take(), "[\"message\", \"a\", \"1\"]\n[\"smessage\", \"s\", \"2\"]");
  EXPECT_EQ(run("PUBLISH a local"), "1");
  EXPECT_EQ(take_log(), Lines{});
}

}  // namespace
}  // namespace ebb
