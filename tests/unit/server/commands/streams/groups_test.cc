#include <gmock/gmock.h>

#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

constexpr std::string_view kThreeEntriesAndAGroup = R"(
  XADD s 1 a 1
  XADD s 2 a 2
  XADD s 3 a 3
  XGROUP CREATE s g 0
  forget
)";

TEST_P(CollectionTest, AGroupReadIsLoggedAsWhatItDid) {
  play(kThreeEntriesAndAGroup);
  play(R"(
    XREADGROUP GROUP g c COUNT 2 STREAMS s > => [["s", [["1-0", ["a", "1"]], ["2-0", ["a", "2"]]]]]
    events: xgroup-createconsumer s
  )");
  EXPECT_EQ(take_log(),
            (Lines{"XGROUP CREATECONSUMER s g c",
                   "XCLAIM s g c 0 1-0 2-0 TIME 1800000000000 RETRYCOUNT 1 FORCE JUSTID",
                   "XGROUP SETID s g 2-0 ENTRIESREAD 2"}));
  advance(5);
  play(R"(
    XREADGROUP GROUP g c NOACK STREAMS s > => [["s", [["3-0", ["a", "3"]]]]]
    XREADGROUP GROUP g c STREAMS s > => nil-array
    log: XGROUP SETID s g 3-0 ENTRIESREAD 3
    XDEL s 1
    XREADGROUP GROUP g c STREAMS s 0 => [["s", [["1-0", nil-array], ["2-0", ["a", "2"]]]]]
    log: XDEL s 1; XCLAIM s g c 0 2-0 TIME 1800000000005 RETRYCOUNT 2 FORCE JUSTID
    XPENDING s g - + 9 => [["1-0", "c", 5, 1], ["2-0", "c", 0, 2]]
    XPENDING s g IDLE 5 - + 9 c => [["1-0", "c", 5, 1]]
  )");
}

TEST_P(CollectionTest, OnlyIdleEntriesAreClaimedAndDeletedOnesAreForgotten) {
  play(kThreeEntriesAndAGroup);
  run("XREADGROUP GROUP g c STREAMS s >");
  advance(100);
  play(R"(
    XCLAIM s g d 101 1 => []
    XCLAIM s g d 100 1 => [["1-0", ["a", "1"]]]
    XDEL s 2
    forget
    XAUTOCLAIM s g d 100 - COUNT 1 => ["3-0", [], ["2-0"]]
    log: XACK s g 2-0
    XAUTOCLAIM s g d 100 3 JUSTID => ["0-0", ["3-0"], []]
    XPENDING s g - + 9 => [["1-0", "d", 0, 2], ["3-0", "d", 0, 1]]
    XCLAIM s g c 0 3 IDLE 7 RETRYCOUNT 9223372036854775807 JUSTID => ["3-0"]
    XCLAIM s g c 7 3 TIME 1900000000000
    XPENDING s g 3 3 1 => [["3-0", "c", 0, 9223372036854775807]]
    XPENDING s g => [2, "1-0", "3-0", [["c", "1"], ["d", "1"]]]
    XACK s g 1 1 2 => 1
    XGROUP DELCONSUMER s g c => 1
    XPENDING s g => [0, nil, nil, nil-array]
  )");
}

TEST_P(CollectionTest, LagIsUnknownWhileADeletionLiesAhead) {
  play(kThreeEntriesAndAGroup);
  const auto progress = [this] {
    const std::string groups = run("XINFO GROUPS s");
    return groups.substr(groups.find("\"entries-read"));
  };
  EXPECT_EQ(progress(), R"("entries-read", nil, "lag", 3]])");
  run("XREADGROUP GROUP g c COUNT 1 STREAMS s >");
  EXPECT_EQ(progress(), R"("entries-read", 1, "lag", 2]])");
  run("XDEL s 2");
  EXPECT_EQ(progress(), R"("entries-read", 1, "lag", nil]])");
  run("XGROUP SETID s g $");
  EXPECT_EQ(progress(), R"("entries-read", nil, "lag", 0]])");
}

TEST_P(CollectionTest, LagLeavesOutWhatWasTrimmedUnread) {
  play(kThreeEntriesAndAGroup);
  play("XADD s 4 a 1\n XREADGROUP GROUP g c COUNT 1 STREAMS s >\n XTRIM s MAXLEN 2");
  EXPECT_TRUE(run("XINFO GROUPS s").ends_with(R"("entries-read", 1, "lag", 2]])"));
  run("XREADGROUP GROUP g c COUNT 1 STREAMS s >");
  EXPECT_TRUE(run("XINFO GROUPS s").ends_with(R"("entries-read", 3, "lag", 1]])"));
  run("XTRIM s MAXLEN 0");
  EXPECT_TRUE(run("XINFO GROUPS s").ends_with(R"("entries-read", 3, "lag", 0]])"));
}

TEST_P(CollectionTest, AConsumerIsSeenWhenItAsksAndActiveWhenItGets) {
  play("XGROUP CREATE s g $ MKSTREAM\n XREADGROUP GROUP g c STREAMS s >");
  advance(3);
  play(R"(
    XINFO CONSUMERS s g => [["name", "c", "pending", 0, "idle", 3, "inactive", -1]]
    XADD s 1 a 1
    XREADGROUP GROUP g c STREAMS s >
  )");
  advance(4);
  play(R"(
    XREADGROUP GROUP g c STREAMS s >
    XINFO CONSUMERS s g => [["name", "c", "pending", 1, "idle", 0, "inactive", 4]]
  )");
}

TEST_P(CollectionTest, ReadingInAGroupAbortsNoWatcher) {
  play(kThreeEntriesAndAGroup);
  play(R"(
    WATCH s
    XREADGROUP GROUP g c STREAMS s >
    XACK s g 1
    MULTI
    XLEN s
    EXEC => [3]
  )");
}

TEST_P(CollectionTest, EveryBlockedReaderGetsAnEntryButOnlyOneConsumerOfAGroup) {
  play("XGROUP CREATE s g $ MKSTREAM\n XADD s 1 a 1\n XGROUP SETID s g $");
  TestClient& first = connect();
  TestClient& second = connect();
  TestClient& reader = connect_resp3();
  EXPECT_EQ(first.run("XREADGROUP GROUP g first BLOCK 0 STREAMS s >"), "");
  EXPECT_EQ(second.run("XREADGROUP GROUP g second BLOCK 50 STREAMS s >"), "");
  EXPECT_EQ(reader.run("XREAD BLOCK 0 STREAMS absent s $ $"), "");
  EXPECT_EQ(info("total_blocking_keys_on_nokey"), "1");
  run("XADD s 2 a 2");
  EXPECT_EQ(first.take(), R"([["s", [["2-0", ["a", "2"]]]]])");
  EXPECT_EQ(reader.take(), R"({"s": [["2-0", ["a", "2"]]]})");
  EXPECT_EQ(second.take(), "");
  advance(50);
  EXPECT_EQ(second.take(), "nil-array");
}

TEST_P(CollectionTest, ABlockedConsumerHearsThatItsGroupIsGoneAndAReaderWaitsOn) {
  TestClient& consumer = connect();
  TestClient& reader = connect();
  reader.run("XREAD BLOCK 0 STREAMS s $");
  for (const std::string_view removal :
       {"DEL s", "XGROUP DESTROY s g", "FLUSHALL", "RENAME s t", "PEXPIRE s 1", "SET s v"}) {
    run("XGROUP CREATE s g $ MKSTREAM");
    EXPECT_EQ(consumer.run("XREADGROUP GROUP g c BLOCK 0 STREAMS s >"), "");
    run(removal);
    advance(2);
    EXPECT_THAT(consumer.take(),
                testing::StartsWith(removal == "SET s v" ? "-WRONGTYPE" : "-NOGROUP"))
        << removal;
  }
  EXPECT_EQ(reader.take(), "");
}

TEST_P(CollectionTest, TheKeysOfAStreamReadAreFoundWhateverTheGroupIsCalled) {
  play(R"(
    COMMAND GETKEYS XREADGROUP GROUP streams streams COUNT 1 STREAMS a b > > => ["a", "b"]
    COMMAND GETKEYS XREAD STREAMS streams 0 => ["streams"]
  )");
}

}  // namespace
}  // namespace ebb
