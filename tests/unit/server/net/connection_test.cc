#include <gmock/gmock.h>

#include <algorithm>
#include <string>
#include <vector>

#include "tests/unit/server/net/loop_test.h"

namespace ebb {
namespace {

using SocketPairTest = LoopTest;
using TcpTest = AnyThreadsTest;
INSTANTIATE_TEST_SUITE_P(IoThreads, TcpTest, testing::Values(0, 2));

TEST_F(SocketPairTest, OutputThatDoesNotFitFollowsAsThePeerReads) {
  BlockingSocket client = connect_socket_pair();
  const std::string bytes = numbered_bytes(kMoreThanBuffers);
  on_loop([&] {
    session().send(bytes);
    EXPECT_GT(session().unsent(), 0);
  });
  EXPECT_TRUE(client.receive(bytes.size()) == bytes);
}

TEST_F(SocketPairTest, APeerThatGoesAwayFailsTheOutputThatWaitsForIt) {
  {
    const BlockingSocket client = connect_socket_pair();
    on_loop([&] { session().send(numbered_bytes(kMoreThanBuffers)); });
  }
  EXPECT_TRUE(eventually([&] { return session().ended_writable == false; }));
}

TEST_P(TcpTest, EachClientGetsItsOwnReplies) {
  std::vector<BlockingSocket> clients;
  while (clients.size() < 10) clients.push_back(connect());
  for (size_t index = 0; index < clients.size(); ++index)
    clients[index].send(std::to_string(index));
  for (size_t index = 0; index < clients.size(); ++index) {
    EXPECT_EQ(clients[index].receive(1), std::to_string(index));
  }
}

TEST_P(TcpTest, MuchInputAndOutputArriveWholeAndInOrder) {
  BlockingSocket client = connect();
  const std::string bytes = numbered_bytes(kMoreThanBuffers);
  EXPECT_TRUE(client.echo(bytes) == bytes);
}

TEST_P(TcpTest, AClientThatDoesNotReadHoldsUpNoOther) {
  const BlockingSocket stalled = connect();
  on_loop([&] { session().send(numbered_bytes(kMoreThanBuffers)); });
  EXPECT_EQ(connect().echo("ping"), "ping");
  on_loop([&] { EXPECT_GT(sessions_.front()->unsent(), 0); });
}

TEST_P(TcpTest, AnEndThatCameWithTheInputIsNoticedAfterIt) {
  BlockingSocket client = connect();
  // While the loop is held up here, the input and its end merge into one event.
  on_loop([&] {
    client.send("last words");
    client.socket().end_output();
  });
  EXPECT_EQ(client.receive(10), "last words");
  EXPECT_TRUE(client.at_end());
  EXPECT_TRUE(eventually([&] { return session().ended_writable == true; }));
}

TEST_P(TcpTest, AResetEndsBothDirections) {
  connect().reset();
  EXPECT_TRUE(eventually([&] { return session().ended_writable == false; }));
  EXPECT_EQ(connect().echo("ping"), "ping");
}

TEST_P(TcpTest, InputAndItsEndWaitWhileTheSessionHasNoRoom) {
  BlockingSocket client = connect();
  on_loop([&] { session().paused = true; });
  client.send("held");
  client.socket().end_output();
  ASSERT_TRUE(eventually([&] { return session().refusals > 2; }));
  on_loop([&] {
    EXPECT_FALSE(session().ended_writable.has_value());
    session().paused = false;
  });
  EXPECT_EQ(client.receive(4), "held");
  EXPECT_TRUE(client.at_end());
}

TEST_P(TcpTest, AGracefulCloseDeliversAllOutputToAClientThatKeepsWriting) {
  BlockingSocket client = connect();
  const std::string bytes = numbered_bytes(kMoreThanBuffers);
  on_loop([&] {
    session().send(bytes);
    session().close_gracefully();
  });
  std::string arrived;
  while (arrived.size() < bytes.size()) {
    // This write may fail once the server has closed, which it may do when all output is here.
    client.socket().write("more input");
    const std::string piece =
        client.receive(std::min<size_t>(64 << 10, bytes.size() - arrived.size()));
    ASSERT_FALSE(piece.empty()) << "after " << arrived.size() << " bytes";
    arrived += piece;
  }
  EXPECT_TRUE(arrived == bytes);
  EXPECT_TRUE(eventually([&] { return session().closed(); }));
}

class IoThreadTest : public LoopTest {
 protected:
  IoThreadTest() : LoopTest(1) {}
};

TEST_F(IoThreadTest, RequestsReachTheSessionParsed) {
  const std::string request = "*2\r\n$3\r\nGET\r\n$3\r\nkey\r\n";
  EXPECT_EQ(connect().echo(request), request);
  on_loop([&] { EXPECT_THAT(session().parsed_words, testing::ElementsAre("GET", "key")); });
}

TEST_F(IoThreadTest, ANewConnectionGetsNothingThatWasMeantForAClosedOne) {
  for (int round = 0; round < 20; ++round) {
    BlockingSocket client = connect();
    const std::string word = std::to_string(round);
    EXPECT_EQ(client.echo(word), word);
    on_loop([&] { session().send("never read"); });
    client.reset();
  }
}

}  // namespace
}  // namespace ebb
