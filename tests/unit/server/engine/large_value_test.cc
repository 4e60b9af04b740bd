// A large string is shared by its key, the log and replies, and none of them sees another's
// changes.

#include "server/clients/clients.h"
#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

std::string letters(size_t size, char first = 'a') {
  std::string text(size, '\0');
  for (size_t index = 0; index < size; ++index) text[index] = static_cast<char>(first + index % 23);
  return text;
}

std::string as_bulk(const std::string& text) {
  return "$" + std::to_string(text.size()) + "\r\n" + text + "\r\n";
}

class LargeValueTest : public ServerTest {
 protected:
  std::string_view stored(std::string_view key) {
    return data_set().keyspace.find(0, key, kNoTrace)->string();
  }

  // Comparisons with it use ==, so that a failure does not print it.
  const std::string value_ = letters(300'000);
};

TEST_F(LargeValueTest, TheKeyTakesOverTheInputAndTheLogPointsAtIt) {
  const std::string request = encode_command("SET k " + value_ + " EX 9");
  client().send_bytes(request.substr(0, request.size() - 100));
  const Client& sender = *process().clients.all().begin()->second;
  client().send_bytes(request.substr(request.size() - 100, 1));
  const char* const arrived_at = sender.input.view().data() + request.find(value_);
  client().send_bytes(request.substr(request.size() - 99));
  EXPECT_EQ(client().take(), "OK");

  EXPECT_TRUE(stored("k").data() == arrived_at);
  EXPECT_TRUE(node().batches.back()->payload.pieces().at(1).data() == arrived_at);
}

TEST_F(LargeValueTest, ThePipelineBehindItIsUnharmedAndLeavesItUnharmed) {
  for (const size_t size : {4095, 4096, 65'535, 65'536, 100'000, 300'000, 5'000'000}) {
    const std::string first = letters(size);
    const std::string second = letters(size + 1, 'A');
    take_log();
    client().send_bytes(encode_command("SET a " + first) + encode_command("APPEND a !") +
                        encode_command("GETSET b " + second) + encode_command("GETDEL b") +
                        encode_command("SET c " + second) + encode_command("MGET a b c"));
    EXPECT_TRUE(client().take_bytes() == "+OK\r\n:" + std::to_string(size + 1) + "\r\n$-1\r\n" +
                                             as_bulk(second) + "+OK\r\n*3\r\n" +
                                             as_bulk(first + "!") + "$-1\r\n" + as_bulk(second))
        << size;
    EXPECT_TRUE((take_log() == Lines{"SET a " + first, "APPEND a !", "SET b " + second, "DEL b",
                                     "SET c " + second}))
        << size;
  }
}

TEST_F(LargeValueTest, AChangeInPlaceReachesNeitherTheLogNorAnUnsentReply) {
  for (const char* const change : {"SETRANGE k 5 XYZ", "SETBIT k 0 1", "BITFIELD k SET u8 0 0",
                                   "APPEND k XYZ", "SET k 1", "FLUSHALL"}) {
    take_log();
    run("SET k " + value_);
    TestClient& reader = connect();
    reader.stall(true);
    reader.run("GET k");
    run(change);
    reader.stall(false);
    EXPECT_TRUE(reader.take_bytes() == as_bulk(value_)) << change;
    EXPECT_TRUE(take_log().at(0) == "SET k " + value_) << change;
    EXPECT_FALSE(run("GET k") == '"' + value_ + '"') << change;
  }
}

TEST_F(LargeValueTest, ATransactionAndAScriptSeeEachValueAsItWas) {
  run("MULTI");
  for (const std::string& command : Lines{"SET k " + value_, "GET k", "SETRANGE k 0 !", "GETEX k"})
    run(command);
  client().send_bytes(encode_command("EXEC"));
  EXPECT_TRUE(client().take_bytes() ==
              "*4\r\n+OK\r\n" + as_bulk(value_) + ":300000\r\n" + as_bulk("!" + value_.substr(1)));
  EXPECT_TRUE((take_log() == Lines{"MULTI", "SET k " + value_, "SETRANGE k 0 !", "EXEC"}));

  EXPECT_EQ(
      client().run_words(
          {"EVAL", "redis.call('SET', 'j', redis.call('GET', 'k')) return #redis.call('GET', 'j')",
           "0"}),
      "300000");
  EXPECT_TRUE(stored("j") == stored("k"));
}

TEST_F(LargeValueTest, NoneOfItIsSentBeforeItIsCommitted) {
  node().holds_commits = true;
  run("SET k " + value_);
  TestClient& reader = connect();
  EXPECT_EQ(reader.run("GET k"), "");
  node().host.committed(data_set().log.end().offset);
  loop().settle();
  EXPECT_TRUE(reader.take_bytes() == as_bulk(value_));
}

TEST_F(LargeValueTest, AMutedReplyIsTakenBackWholeAndThoseAroundItStay) {
  run("SET k " + value_);
  client().send_bytes(encode_command("GET k") + encode_command("CLIENT REPLY SKIP") +
                      encode_command("GET k") + encode_command("GET k"));
  EXPECT_TRUE(client().take_bytes() == as_bulk(value_) + as_bulk(value_));
}

TEST_F(LargeValueTest, AnUnfinishedRequestBehindItDoesNotKeepItAlive) {
  client().send_bytes(encode_command("SET k " + value_) + "*1\r\n");
  EXPECT_EQ(client().take(), "OK");
  const SharedBytes value = data_set().keyspace.find(0, "k", kNoTrace)->as<String>().share();
  connect().run("DEL k");
  take_log();
  node().batches.clear();
  advance(1000);
  EXPECT_FALSE(value.is_shared());
  client().send_bytes("$4\r\nPING\r\n");
  EXPECT_EQ(client().take(), "PONG");
}

TEST_F(LargeValueTest, ItCountsTowardsTheOutputLimit) {
  run("SET k " + value_);
  client().run_words({"CONFIG", "SET", "client-output-buffer-limit", "normal 1000000 0 0"});
  TestClient& reader = connect();
  reader.stall(true);
  reader.run("MGET k k k");
  EXPECT_FALSE(reader.is_closed());
  reader.run("GET k");
  EXPECT_TRUE(reader.is_closed());
}

}  // namespace
}  // namespace ebb
