#include <fmt/format.h>
#include <gmock/gmock.h>

#include <atomic>
#include <semaphore>
#include <thread>

#include "server/keyspace/keyspace.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class ExpiredStreamTest : public ServerTest {
 protected:
  ExpiredStreamTest() : ServerTest({"--expired-stream", "gone"}) {}

  // Leaves the key due, for a command to find.
  void store_due_key(std::string_view key) {
    run("DEBUG SET-ACTIVE-EXPIRE 0");
    run(fmt::format("SET {} v PXAT 1", key));
    take_log();
  }
  std::string entries() { return run("XRANGE gone - +"); }
};

TEST_F(ExpiredStreamTest, AnEntryIsInTheBatchOfItsDeletionAndWakesAConsumer) {
  run("XGROUP CREATE gone g $ MKSTREAM");
  run("SET k v PX 10");
  take_log();
  TestClient& consumer = connect();
  consumer.run("XREADGROUP GROUP g c BLOCK 0 STREAMS gone >");
  advance(11);
  EXPECT_EQ(consumer.take(), R"([["gone", [["1800000000011-0", ["key", "k", "type", "string", )"
                             R"("deadline", "1800000000010", "value", "v"]]]]])");
  EXPECT_THAT(node().batches.back()->payload.text(), AllOf(HasSubstr("DEL"), HasSubstr("XADD")));
  EXPECT_EQ(info("expired_stream_entries"), "1");
}

TEST_F(ExpiredStreamTest, ACollectionComesAsAPayloadAndALargeValueNotAtAll) {
  run("HSET small f v");
  const std::string payload = run("DUMP small");
  const std::string largest(ExpiredStream::kLargestContents, 'x');
  client().run_words({"RPUSH", "large", largest});
  client().run_words({"SET", "fits", largest, "PX", "3"});
  client().run_words({"SET", "long", largest + "x", "PX", "4"});
  run("PEXPIRE small 1");
  run("PEXPIRE large 2");
  advance(5);
  EXPECT_THAT(entries(),
              AllOf(HasSubstr(R"("hash", "deadline", "1800000000001", "dump", )" + payload),
                    HasSubstr(R"("list", "deadline", "1800000000002"])"),
                    HasSubstr(R"("1800000000003", "value", "xxx)"),
                    EndsWith(R"("deadline", "1800000000004"]]])")));
}

TEST_F(ExpiredStreamTest, OnlyExpiriesOfMatchingKeysCountEachInItsOwnDatabase) {
  run("CONFIG SET expired-stream-match timer:* expired-stream-maxlen 2");
  run("SELECT 3");
  for (const char* const key : {"timer:1", "timer:2", "timer:3", "other", "timer:4", "timer:5"}) {
    run(fmt::format("SET {} v PX 3", key));
    if (key == std::string_view("timer:4")) run("DEL timer:4");
    if (key == std::string_view("timer:5")) run("EXPIRE timer:5 -1");
    advance(4);
  }
  EXPECT_EQ(run("XLEN gone"), "2");
  EXPECT_THAT(entries(), AllOf(HasSubstr("timer:2"), HasSubstr("timer:3")));
  EXPECT_THAT(take_log(), testing::Contains(StartsWith("XADD gone MAXLEN 2 ")).Times(1));
  run("SELECT 0");
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(ExpiredStreamTest, AnEntryFollowsTheCommandThatFoundTheKey) {
  run("XADD gone 1 a 1");
  store_due_key("k");
  EXPECT_EQ(run("DEL gone k"), "1");
  EXPECT_THAT(take_log(), ElementsAre("DEL k", "DEL gone k", StartsWith("XADD gone ")));
  EXPECT_EQ(run("XLEN gone"), "1");
}

TEST_F(ExpiredStreamTest, ACommandThatChangesNothingIsNotLoggedForTheEntry) {
  store_due_key("k");
  run("MULTI");
  run("LPOP k");
  run("XLEN gone");
  EXPECT_EQ(run("EXEC"), "[nil, 1]");
  EXPECT_THAT(take_log(), ElementsAre("MULTI", "DEL k", StartsWith("XADD gone "), "EXEC"));
}

TEST_F(ExpiredStreamTest, AKeyOfAnotherTypeIsLeftAloneAndTheMissIsCounted) {
  run("SET gone mine");
  run("SET k v PX 1");
  advance(2);
  EXPECT_EQ(run("DBSIZE"), "1");
  EXPECT_EQ(run("GET gone"), R"("mine")");
  EXPECT_EQ(info("expired_stream_misses"), "1");
}

TEST_F(ExpiredStreamTest, AStreamThatIsItselfDueIsSucceededByOneThatSaysSo) {
  run("XADD gone 1 a 1");
  run("PEXPIRE gone 1");
  store_due_key("k");
  advance(2);
  run("GET k");
  EXPECT_THAT(take_log(), ElementsAre("DEL k", "DEL gone", HasSubstr(" key k type string "),
                                      HasSubstr(" key gone type stream ")));
  EXPECT_EQ(run("TTL gone"), "-1");
}

TEST_F(ExpiredStreamTest, EvictionSparesTheStreamAndReportsOnlyKeysThatWereDue) {
  for (const char* const policy : {"allkeys-random", "allkeys-lru"}) {
    run("CONFIG SET maxmemory 0");
    run("FLUSHALL");
    run("XADD gone 1 a 1");
    run("SET evicted v EX 100");
    store_due_key("due");
    run(fmt::format("CONFIG SET maxmemory 1 maxmemory-policy {}", policy));
    EXPECT_THAT(run("SET k v"), StartsWith("-OOM"));
    EXPECT_EQ(run("KEYS *"), R"(["gone"])");
    EXPECT_THAT(entries(), AllOf(HasSubstr("due"), Not(HasSubstr("evicted"))));
  }
}

TEST_F(ExpiredStreamTest, AReplicaAddsNothingUntilItIsPromoted) {
  run("SET first v PX 1");
  run("SET second v PX 1");
  become_replica();
  advance(2);
  ASSERT_TRUE(apply({"DEL first"}));
  EXPECT_EQ(run("EXISTS gone second"), "0");
  become_primary();
  advance(1);
  EXPECT_THAT(entries(), AllOf(HasSubstr("second"), Not(HasSubstr("first"))));
}

// Counts the blocks of what it is given, once it is let go.
class StalledDisk final : public SnapshotSink {
 public:
  std::binary_semaphore go{0};
  uint64_t blocks = 0;

  Status start(const SnapshotPoint& /*point*/) override {
    go.acquire();
    return {};
  }
  Status begin(const EntryHeader& header) override {
    if (header.type == ValueType::kStream) blocks += header.element_count;
    return {};
  }
  Status add(const Element& /*element*/) override { return {}; }
  Status end() override { return {}; }
};

TEST_F(ExpiredStreamTest, ExpiryAndConsumersWaitForALentStreamWhileOthersAreServed) {
  const std::string value(100'000, 'x');
  for (int count = 0; count < 4; ++count) client().run_words({"XADD", "gone", "*", "a", value});
  run("XGROUP CREATE gone g $");
  run("SET k v PX 10");
  StalledDisk disk;
  std::atomic<bool> written = false;
  const std::jthread writer([&](const std::stop_token& stop) {
    EXPECT_TRUE(node().host.snapshots().produce(disk, stop));
    written = true;
  });
  loop().run_until([this] { return data_set().keyspace.snapshot() != nullptr; });

  TestClient& consumer = connect();
  EXPECT_EQ(consumer.run("XREADGROUP GROUP g c BLOCK 0 STREAMS gone >"), "");
  advance(20);
  EXPECT_EQ(run("XLEN gone"), "4");
  EXPECT_EQ(run("DBSIZE"), "2");

  disk.go.release();
  loop().run_until([&] { return written && data_set().keyspace.snapshot() == nullptr; });
  advance(2);
  EXPECT_EQ(disk.blocks, 4U);
  EXPECT_THAT(consumer.take(), HasSubstr(R"("key", "k")"));
}

}  // namespace
}  // namespace ebb
