#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, BlockingPopsTakeWhatIsThereAndAreLoggedAsPlainOnes) {
  play(R"(
    RPUSH l a b c d e f
    ZADD z 1 a 2 b 3 c
    forget
    BLPOP absent l 0 => ["l", "a"]
    BRPOP l 0 => ["l", "f"]
    BLMOVE l m LEFT RIGHT 0 => "b"
    BRPOPLPUSH l m 0 => "e"
    BLMPOP 0 1 l RIGHT COUNT 9 => ["l", ["d", "c"]]
    log: LPOP l; RPOP l; LMOVE l m LEFT RIGHT; RPOPLPUSH l m; RPOP l 2
    BZPOPMIN absent z 0 => ["z", "a", "1"]
    BZPOPMAX z 0 => ["z", "c", "3"]
    BZMPOP 0 1 z MIN COUNT 9 => ["z", [["b", "2"]]]
    log: ZPOPMIN z; ZPOPMAX z; ZPOPMIN z 1
  )");
}

TEST_P(CollectionTest, WaitersAreServedInOrderOfArrivalAndTheRestKeepTheirPlace) {
  TestClient& first = connect();
  TestClient& second = connect();
  TestClient& third = connect();
  EXPECT_EQ(first.run("BRPOP other l 0"), "");
  EXPECT_EQ(second.run("BLMPOP 0 1 l LEFT COUNT 2"), "");
  EXPECT_EQ(third.run("BLPOP l l 0"), "");
  play("RPUSH l a b c => 3\n log: RPUSH l a b c; RPOP l; LPOP l 2");
  EXPECT_EQ(first.take(), R"(["l", "c"])");
  EXPECT_EQ(second.take(), R"(["l", ["a", "b"]])");
  EXPECT_EQ(first.run("BLPOP l 0"), "");
  play("RPUSH l d");
  EXPECT_EQ(third.take(), R"(["l", "d"])");
  EXPECT_EQ(first.take(), "");
}

TEST_P(CollectionTest, WaiterIgnoresAValueOfAnotherType) {
  TestClient& for_list = connect();
  TestClient& for_sorted_set = connect();
  for_list.run("BLPOP k 0");
  for_sorted_set.run("BZPOPMAX k 0");
  play("SET k v\n DEL k\n ZADD k 1 a");
  EXPECT_EQ(for_sorted_set.take(), R"(["k", "a", "1"])");
  play("RPUSH source x\n SORT source ALPHA STORE k");
  EXPECT_EQ(for_list.take(), R"(["k", "x"])");
}

TEST_P(CollectionTest, MovedElementWakesTheNextWaiterInAChain) {
  TestClient& last = connect();
  TestClient& mover = connect();
  last.run("BLPOP b 0");
  mover.run("BLMOVE a b LEFT LEFT 0");
  play("RPUSH a x\n EXISTS a b => 0\n log: RPUSH a x; LMOVE a b LEFT LEFT; LPOP b");
  EXPECT_EQ(mover.take(), R"("x")");
  EXPECT_EQ(last.take(), R"(["b", "x"])");
}

TEST_P(CollectionTest, WokenMoveToAnotherTypeFailsAndLeavesTheElementForOthers) {
  TestClient& mover = connect();
  TestClient& next = connect();
  mover.run("BRPOPLPUSH l text 0");
  next.run("BLPOP l 0");
  play("RPUSH l x");
  EXPECT_TRUE(mover.take().starts_with("-WRONGTYPE"));
  EXPECT_EQ(next.take(), R"(["l", "x"])");
}

TEST_P(CollectionTest, WaitEndsWithANullArrayAtItsTimeout) {
  for (const char* command :
       {"BLPOP k 0.5", "BRPOP k .5", "BLMOVE k m LEFT LEFT 0.5", "BRPOPLPUSH k m 0.5",
        "BLMPOP 0.5 1 k LEFT", "BZPOPMIN k 0.5", "BZPOPMAX k 0.5", "BZMPOP 0.5 1 k MAX"}) {
    EXPECT_EQ(run(command), "");
    advance(499);
    EXPECT_EQ(client().take(), "") << command;
    advance(2);
    EXPECT_EQ(client().take(), "nil-array") << command;
  }
}

TEST_P(CollectionTest, BadTimeoutIsRefusedEvenIfThereIsNoNeedToWait) {
  play(R"(
    RPUSH l a
    BLPOP l -1 => -ERR timeout is negative
    BRPOPLPUSH l m soon => -ERR timeout is not a float or out of range
    BZPOPMIN text 1e30 => -ERR timeout is out of range
    BLMPOP soon 0 l LEFT => -ERR numkeys should be greater than 0
  )");
}

TEST_P(CollectionTest, BlockingPopsDoNotWaitInsideATransaction) {
  play(R"(
    MULTI
    BLPOP k 0
    BLMOVE k m LEFT LEFT 0
    BZMPOP 0 1 k MIN
    EXEC => [nil-array, nil, nil-array]
  )");
}

TEST_P(CollectionTest, WaiterSeesOnlyWhatATransactionLeavesBehind) {
  TestClient& waiter = connect();
  waiter.run("BLPOP l 0");
  play("MULTI\n RPUSH l a\n DEL l\n EXEC");
  EXPECT_EQ(waiter.take(), "");
  play("MULTI\n RPUSH l a\n LPUSH l b\n EXEC => [1, 2]");
  EXPECT_EQ(waiter.take(), R"(["l", "b"])");
}

TEST_P(CollectionTest, BlockingCommandIsCountedOnceHoweverItsWaitEnds) {
  TestClient& waiter = connect();
  const std::string id = waiter.run("CLIENT ID");
  for (const std::string& ending : Lines{"RPUSH l a", "CLIENT UNBLOCK " + id + " ERROR", "PING"}) {
    waiter.run("BLPOP l 1");
    play(ending);
    advance(1001);
  }
  EXPECT_TRUE(info("cmdstat_blpop").starts_with("calls=3,"));
  EXPECT_TRUE(info("cmdstat_blpop").ends_with("failed_calls=1"));
}

TEST_P(CollectionTest, WaiterThatDisconnectedTakesNothing) {
  TestClient& gone = connect();
  gone.run("BLPOP l 0");
  gone.disconnect();
  play("RPUSH l a\n LLEN l => 1");
}

}  // namespace
}  // namespace ebb
