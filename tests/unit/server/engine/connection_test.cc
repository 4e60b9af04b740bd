// What happens to a connection apart from its commands: pipelines, limits and closing.

#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using SessionTest = ServerTest;

TEST_F(SessionTest, APipelineMayMixInlineAndArrayRequestsAndArriveByteByByte) {
  const std::string pipeline = "SET a 1\r\n" + encode_command("INCR a") + "\r\nGET a\n";
  client().send_bytes(pipeline);
  EXPECT_EQ(client().take(), "OK\n2\n\"2\"");
  for (const char byte : pipeline) client().send_bytes({&byte, 1});
  EXPECT_EQ(client().take(), "OK\n2\n\"2\"");
}

TEST_F(SessionTest, AProtocolErrorComesAfterTheRepliesBeforeItAndCloses) {
  client().send_bytes(encode_command("SET a 1") + "*1\r\n$x\r\n" + encode_command("SET a 2"));
  EXPECT_EQ(client().take(), "OK\n-ERR Protocol error: invalid bulk length");
  EXPECT_TRUE(client().is_closed());
  EXPECT_EQ(connect().run("GET a"), R"("1")");
}

TEST_F(SessionTest, APipelineResumesCorrectlyAfterWaitingWithAPartialRequestBehind) {
  const std::string last = encode_command("ECHO last");
  client().send_bytes(encode_command("BLPOP list 0") + encode_command("ECHO next") +
                      last.substr(0, 16));
  connect().run("RPUSH list x");
  client().send_bytes(last.substr(16));
  EXPECT_EQ(client().take(), "[\"list\", \"x\"]\n\"next\"\n\"last\"");
}

TEST_F(SessionTest, AKeyLongerThanAnEntrysSizeFieldKeepsItsValueAndDeadline) {
  for (const size_t size : {65'534, 65'535, 65'536, 200'000}) {
    const std::string key(size, 'k');
    EXPECT_EQ(client().run_words({"SET", key, "v"}), "OK");
    EXPECT_EQ(client().run_words({"PEXPIRE", key, "50"}), "1");
    EXPECT_EQ(client().run_words({"APPEND", key, "w"}), "2");
    EXPECT_EQ(client().run_words({"GET", key}), R"("vw")");
    EXPECT_EQ(client().run_words({"PTTL", key}), "50");
  }
  advance(51);
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(SessionTest, ALongBacklogLetsOtherClientsIn) {
  constexpr int kCommands = 30'000;
  std::string backlog = encode_command("BLPOP gate 0");
  for (int count = 0; count < kCommands; ++count) backlog += "*2\r\n$4\r\nINCR\r\n$1\r\nn\r\n";
  client().send_bytes(backlog);
  TestClient& other = connect();
  other.deliver(encode_command("RPUSH gate open"));
  loop().run_turn();
  other.take();
  const int seen = std::stoi(other.run_for_text("GET n"));
  EXPECT_LT(seen, kCommands);
  EXPECT_EQ(other.run_for_text("GET n"), std::to_string(kCommands));
}

TEST_F(SessionTest, ABlockedPeerThatHangsUpIsHandedNothing) {
  run("BLPOP list 0");
  client().finish_sending();
  EXPECT_TRUE(client().is_closed());
  TestClient& other = connect();
  other.run("RPUSH list x");
  EXPECT_EQ(other.run("LLEN list"), "1");
}

TEST_F(SessionTest, TextInAnErrorCannotForgeAReply) {
  EXPECT_EQ(run(R"("a\r\n+OK")"), "-ERR unknown command 'a  +OK', with args beginning with: ");
}

TEST_F(SessionTest, LineBreaksThatEndAnErrorAreDropped) {
  EXPECT_EQ(run(R"(EXPIRE k 1 "a\nb\r\n")"), "-ERR Unsupported option a b");
}

TEST_F(SessionTest, AnHttpRequestIsCutOffBeforeItsBody) {
  client().send_bytes("POST / HTTP/1.1\r\nSET a 1\r\n");
  EXPECT_TRUE(client().is_closed());
  EXPECT_EQ(connect().run("EXISTS a"), "0");
}

TEST_F(SessionTest, ConnectionsBeyondTheLimitOrFromElsewhereAreToldWhy) {
  TestClient& stranger = connect(/*local=*/false);
  EXPECT_TRUE(stranger.take().starts_with("-DENIED"));
  EXPECT_TRUE(stranger.is_closed());
  run("CONFIG SET maxclients 1");
  TestClient& extra = connect();
  EXPECT_EQ(extra.take(), "-ERR max number of clients reached");
  EXPECT_TRUE(extra.is_closed());
}

TEST_F(SessionTest, IdleClientsTimeOutUnlessTheyAreWaitingForSomething) {
  TestClient& blocked = connect();
  TestClient& subscriber = connect();
  blocked.run("BLPOP list 0");
  subscriber.run("SUBSCRIBE news");
  run("CONFIG SET timeout 2");
  advance(2000);
  EXPECT_FALSE(client().is_closed());
  advance(2000);
  EXPECT_TRUE(client().is_closed());
  EXPECT_FALSE(blocked.is_closed() || subscriber.is_closed());
}

TEST_F(SessionTest, ASubscriberThatDoesNotReadIsDroppedAtEitherOutputLimit) {
  run("CONFIG SET client-output-buffer-limit 'pubsub 100000 10000 3'");
  for (const size_t bytes : {100'000, 20'000}) {
    TestClient& subscriber = connect();
    subscriber.run("SUBSCRIBE news");
    subscriber.stall(true);
    client().run_words({"PUBLISH", "news", std::string(bytes, 'x')});
    EXPECT_EQ(subscriber.is_closed(), bytes == 100'000);
    advance(5000);
    EXPECT_TRUE(subscriber.is_closed());
  }
}

TEST_F(SessionTest, RequestsThatPileUpBeyondTheLimitCloseTheConnection) {
  run("CONFIG SET client-query-buffer-limit 1mb");
  client().send_bytes("*2\r\n$4\r\nECHO\r\n$9000000\r\n" + std::string(1'100'000, 'x'));
  EXPECT_TRUE(client().is_closed());
}

}  // namespace
}  // namespace ebb
