#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, SaddAndSremCountAndAnnounceOnlyRealChanges) {
  play(R"(
    SADD s 1 2 1 => 2
    SADD s 2 => 0
    SADD s a => 1
    SCARD s => 3
    SISMEMBER s a => 1
    SMISMEMBER s 1 01 => [1, 0]
    SMEMBERS s ~> 1 2 a
    SREM s b => 0
    SREM s a 1 2 => 3
    events: sadd s; sadd s; srem s; del s
    SMISMEMBER s 1 => [0]
    HELLO 3
    SMEMBERS s => ~[]
  )");
}

TEST_P(CollectionTest, SmoveChecksTheDestinationOnlyIfTheSourceExists) {
  play(R"(
    SADD from a b
    SADD to b
    forget
    SMOVE absent text a => 0
    SMOVE from text missing => -WRONGTYPE
    SMOVE from to missing => 0
    SMOVE from from a => 1
    events:
    SMOVE from to b => 1
    SMOVE from fresh a => 1
    events: srem from; srem from; del from; sadd fresh
    SMEMBERS fresh => ["a"]
  )");
}

TEST_P(CollectionTest, SpopIsLoggedAsTheRemovalOfWhatItTook) {
  play("SADD s a b c d e\n forget");
  const std::string one = client().run_for_text("SPOP s");
  const Lines two = client().run_for_list("SPOP s 2");
  ASSERT_EQ(two.size(), 2);
  EXPECT_EQ(take_log(), (Lines{"SREM s " + one, "SREM s " + two[0] + " " + two[1]}));
  EXPECT_EQ(run("SMISMEMBER s " + one + " " + two[0] + " " + two[1]), "[0, 0, 0]");
  play("SPOP s 0 => []");
  EXPECT_EQ(client().run_for_list("SPOP s 9223372036854775807").size(), 2);
  play(R"(
    log: DEL s
    events: spop s; spop s; spop s; del s
    SPOP s => nil
    SPOP s -1 => -ERR value is out of range, must be positive
    SPOP s 1 1 => -ERR syntax error
    HELLO 3
    SPOP s 1 => ~[]
  )");
}

TEST_P(CollectionTest, SetsCombineWithAbsentKeysAsEmptyOnes) {
  play(R"(
    SADD a 1 2 3 4 x y z w
    SADD b 2 3 4 x q
    SADD c 3
    SUNION b c absent ~> 2 3 4 q x
    SINTER a b ~> 2 3 4 x
    SINTER a b c => ["3"]
    SINTER a absent => []
    SDIFF a c absent ~> 1 2 4 w x y z
    SDIFF a b c ~> 1 w y z
    SDIFF a a => []
    SDIFF absent a => []
    SINTER absent text => -WRONGTYPE
    HELLO 3
    SINTER a c => ~["3"]
    SUNION c => ~["3"]
  )");
}

TEST_P(CollectionTest, StoredSetReplacesAnythingAndAnEmptyOneDeletes) {
  play(R"(
    SADD a 1 2
    SADD b 2 3
    EXPIRE text 100
    forget
    SUNIONSTORE text a b => 3
    TTL text => -1
    SINTERSTORE a a b => 1
    SDIFFSTORE b b a => 1
    SMEMBERS b => ["3"]
    SINTERSTORE text a b => 0
    SINTERSTORE text a b => 0
    events: sunionstore text; sinterstore a; sdiffstore b; del text
  )");
}

TEST_P(CollectionTest, SintercardStopsAtItsLimit) {
  play(R"(
    SADD a 1 2 3 4
    SADD b 2 3 4 5
    SINTERCARD 2 a b => 3
    SINTERCARD 2 a b LIMIT 2 => 2
    SINTERCARD 2 a b LIMIT 0 => 3
    SINTERCARD 0 a => -ERR numkeys should be greater than 0
    SINTERCARD 3 a b => -ERR Number of keys can't be greater than number of args
    SINTERCARD 1 text LIMIT -1 => -ERR LIMIT can't be negative
    SINTERCARD 1 a b => -ERR syntax error
  )");
}

}  // namespace
}  // namespace ebb
