// CLIENT TRACKING.

#include <gmock/gmock.h>

#include "server/node_link/log_writer.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using testing::HasSubstr;

constexpr std::string_view kAllInvalid = R"(>["invalidate", nil])";

std::string invalid(std::string_view key) {
  return fmt::format(R"(>["invalidate", ["{}"]])", key);
}

class TrackingTest : public ServerTest {
 protected:
  TestClient& tracker(const std::string& options = "") {
    TestClient& made = connect_resp3();
    EXPECT_EQ(made.run("CLIENT TRACKING ON " + options), "OK");
    return made;
  }
};

TEST_F(TrackingTest, AReadEarnsOneInvalidationInAnyDatabase) {
  TestClient& cache = tracker();
  cache.run("MGET a b");
  cache.run("INCR written");
  EXPECT_EQ(info("tracking_total_keys"), "2");
  run("MSET c 1 written 1");
  EXPECT_EQ(cache.take(), "");
  run("SELECT 1");
  run("SET a 1");
  run("SET a 2");
  EXPECT_EQ(cache.take(), invalid("a"));
  EXPECT_EQ(info("tracking_total_items"), "1");
}

TEST_F(TrackingTest, AnInvalidationFollowsTheWholeReply) {
  TestClient& cache = tracker();
  for (const char* command : {"MULTI", "GET k", "SET k 1", "GET other"}) cache.run(command);
  EXPECT_EQ(cache.run("EXEC"), "[nil, OK, nil]\n" + invalid("k"));

  cache.run("LLEN target");
  cache.run("BLMOVE source target LEFT LEFT 0");
  run("RPUSH source a");
  EXPECT_EQ(cache.take(), "\"a\"\n" + invalid("target"));

  cache.run("CLIENT REPLY OFF");
  EXPECT_EQ(cache.run("SET other 1"), invalid("other"));
}

TEST_F(TrackingTest, AnInvalidationWaitsForItsCommit) {
  TestClient& cache = tracker();
  TestClient& listener = tracker("BCAST");
  cache.run("GET k");
  node().holds_commits = true;
  run("SET k v");
  EXPECT_EQ(cache.take() + listener.take(), "");
  node().host.committed(data_set().log.end().offset);
  loop().settle();
  EXPECT_EQ(cache.take(), invalid("k"));
  EXPECT_EQ(listener.take(), invalid("k"));
}

TEST_F(TrackingTest, NoLoopSkipsOwnWritesButNotTheExpiriesThatTheyFind) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  TestClient& cache = tracker("NOLOOP");
  cache.run("GET k");
  EXPECT_EQ(cache.run("SET k v PX 10"), "OK");
  cache.run("GET k");
  advance(11);
  EXPECT_EQ(cache.run("DEL k"), "0\n" + invalid("k"));
}

TEST_F(TrackingTest, ExpiryAndEvictionInvalidate) {
  TestClient& cache = tracker();
  run("SET timed v PX 10");
  run("SET kept v");
  cache.run("MGET timed kept");
  advance(11);
  EXPECT_EQ(cache.take(), invalid("timed"));
  run("CONFIG SET maxmemory-policy allkeys-random maxmemory 1");
  EXPECT_EQ(cache.run("PING"), invalid("kept") + "\nPONG");
}

TEST_F(TrackingTest, AFlushOrASwapInvalidatesEverythingOnce) {
  TestClient& cache = tracker();
  for (const char* command : {"SET a 1", "COPY a a DB 1"}) run(command);
  for (const char* command : {"SWAPDB 0 1", "FLUSHALL", "FLUSHDB"}) {
    cache.run("GET a");
    run(command);
    EXPECT_EQ(cache.take(), kAllInvalid) << command;
    EXPECT_EQ(info("tracking_total_keys"), "0");
  }
}

TEST_F(TrackingTest, AReplicaInvalidatesWhatItApplies) {
  become_replica();
  TestClient& cache = tracker("NOLOOP");
  cache.run("GET k");
  ASSERT_TRUE(apply({"SET k v"}));
  EXPECT_EQ(cache.take(), invalid("k"));
}

TEST_F(TrackingTest, CachingCoversTheNextCommandOrTransaction) {
  TestClient& in = tracker("OPTIN");
  for (const char* command : {"GET a", "CLIENT CACHING YES", "GET b", "GET c", "CLIENT CACHING YES",
                              "MULTI", "GET d", "GET e", "EXEC", "GET f"}) {
    in.run(command);
  }
  TestClient& out = tracker("OPTOUT");
  for (const char* command : {"CLIENT CACHING NO", "GET a", "CLIENT CACHING NO", "GET", "GET f"}) {
    out.run(command);
  }
  run("MSET a 1 b 1 c 1 d 1 e 1 f 1");
  EXPECT_EQ(in.take(), invalid("b") + "\n" + invalid("d") + "\n" + invalid("e"));
  EXPECT_EQ(out.take(), invalid("f"));
}

TEST_F(TrackingTest, BroadcastsGoOutByPrefix) {
  TestClient& wide = tracker("BCAST PREFIX a PREFIX c");
  TestClient& narrow = tracker("BCAST PREFIX aa PREFIX abc");
  EXPECT_EQ(info("tracking_total_prefixes"), "4");
  run("MSET ab 1 abcd 1 abd 1 b 1");
  EXPECT_EQ(wide.take(), R"(>["invalidate", ["ab", "abcd", "abd"]])");
  EXPECT_EQ(narrow.take(), invalid("abcd"));
  narrow.run("RESET");
  wide.disconnect();
  EXPECT_EQ(info("tracking_total_prefixes"), "0");
  EXPECT_EQ(info("tracking_clients"), "0");
}

TEST_F(TrackingTest, NoLoopStillBroadcastsAKeyThatAnotherWroteInTheSameTurn) {
  TestClient& cache = tracker("BCAST NOLOOP");
  client().deliver(encode_command("SET shared 1"));
  EXPECT_EQ(cache.run("MSET shared 2 own 2"), "OK\n" + invalid("shared"));
}

TEST_F(TrackingTest, RedirectReachesASubscriberInResp2) {
  TestClient& listener = connect();
  const std::string id = listener.run("CLIENT ID");
  EXPECT_EQ(run("CLIENT GETREDIR"), "-1");
  run("CLIENT TRACKING ON REDIRECT " + id);
  EXPECT_EQ(run("CLIENT GETREDIR"), id);
  run("MGET early k");
  run("SET early v");
  EXPECT_EQ(listener.take(), "");
  listener.run("SUBSCRIBE __redis__:invalidate");
  EXPECT_EQ(run("SET k v"), "OK");
  EXPECT_EQ(listener.take(), R"(["message", "__redis__:invalidate", ["k"]])");
}

TEST_F(TrackingTest, ABrokenRedirectIsReported) {
  TestClient& listener = connect();
  const std::string id = listener.run("CLIENT ID");
  TestClient& cache = tracker("NOLOOP OPTOUT REDIRECT " + id);
  cache.run("GET k");
  listener.disconnect();
  run("SET k v");
  EXPECT_EQ(cache.take(), R"(>["tracking-redir-broken", )" + id + "]");
  EXPECT_EQ(cache.run("CLIENT TRACKINGINFO"),
            R"({"flags": ~["on", "optout", "noloop", "broken_redirect"], "redirect": )" + id +
                R"(, "prefixes": []})");
  EXPECT_THAT(cache.run("CLIENT INFO"), HasSubstr(" flags=tR "));
  EXPECT_THAT(cache.run("CLIENT INFO"), HasSubstr(" redir=" + id + " "));
}

TEST_F(TrackingTest, AFullTableInvalidatesWhatItForgets) {
  TestClient& cache = tracker();
  run("CONFIG SET tracking-table-max-keys 2");
  EXPECT_EQ(cache.run("MGET a b c"), "[nil, nil, nil]\n" + invalid("a"));
  EXPECT_EQ(cache.run("GET a"), "nil\n" + invalid("b"));
  EXPECT_EQ(info("tracking_total_keys"), "2");
}

TEST_F(TrackingTest, LongNamesFillTheTableSooner) {
  TestClient& cache = tracker();
  const auto name = [](char letter) { return std::string(size_t{1} << 20, letter); };
  run("CONFIG SET tracking-table-max-keys 80000");  // at 256 bytes each, 19.5 MB
  for (char letter = 'a'; letter <= 'z'; ++letter) cache.run_words({"GET", name(letter)});
  EXPECT_EQ(info("tracking_total_keys"), "19");

  client().run_words({"SET", name('z'), "v"});
  EXPECT_TRUE(cache.take() == invalid(name('z')));
  EXPECT_TRUE(cache.run_words({"GET", name('A')}) == "nil");
  EXPECT_TRUE(cache.run_words({"GET", name('B')}) == "nil\n" + invalid(name('h')));

  run("CONFIG SET tracking-table-max-keys 100");
  EXPECT_EQ(info("tracking_total_keys"), "16");
  run("FLUSHALL");
  cache.run_words({"GET", name('a')});
  EXPECT_EQ(info("tracking_total_keys"), "1");
}

TEST_F(TrackingTest, ReadersThatHaveLeftDoNotPileUp) {
  tracker();
  for (int count = 0; count < 100; ++count) {
    TestClient& visitor = tracker();
    visitor.run("GET constant");
    visitor.disconnect();
  }
  EXPECT_LE(std::stoi(info("tracking_total_items")), 16);
}

TEST_F(TrackingTest, BadRequestsChangeNothing) {
  const std::pair<const char*, const char*> refused[] = {
      {"TRACKING MAYBE", "syntax error"},
      {"TRACKING ON PREFIX a", "requires BCAST"},
      {"TRACKING ON BCAST OPTIN", "not compatible with BCAST"},
      {"TRACKING ON OPTIN OPTOUT", "both OPTIN mode and OPTOUT"},
      {"TRACKING ON REDIRECT 999", "does not exist"},
      {"TRACKING ON BCAST PREFIX ab PREFIX a", "'ab' overlaps with another provided prefix 'a'"},
      {"CACHING YES", "only when the client is in tracking mode"},
  };
  for (const auto& [words, error] : refused) {
    EXPECT_THAT(run(std::string("CLIENT ") + words), HasSubstr(error));
  }
  EXPECT_EQ(info("tracking_clients"), "0");

  TestClient& listener = tracker("BCAST PREFIX a");
  EXPECT_THAT(listener.run("CLIENT TRACKING ON"), HasSubstr("can't switch BCAST"));
  EXPECT_THAT(listener.run("CLIENT TRACKING ON BCAST PREFIX b PREFIX ab"),
              HasSubstr("'ab' overlaps with an existing prefix 'a'"));
  EXPECT_EQ(info("tracking_total_prefixes"), "1");
  EXPECT_THAT(tracker("OPTIN").run("CLIENT CACHING NO"), HasSubstr("in OPTOUT mode"));
  EXPECT_THAT(listener.run("SYNC"), HasSubstr("receives no messages"));
}

}  // namespace
}  // namespace ebb
