#include "server/keyspace/keyspace.h"
#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, PushesAddAtEitherEndAndTheXFormsCreateNothing) {
  play(R"(
    LPUSHX l a => 0
    RPUSHX l a => 0
    events:
    LPUSH l b a => 2
    RPUSH l c => 3
    LPUSHX l z => 4
    RPUSHX l d e => 6
    LRANGE l 0 -1 => ["z", "a", "b", "c", "d", "e"]
    LLEN l => 6
    LLEN absent => 0
    events: lpush l; rpush l; lpush l; rpush l
  )");
}

TEST_P(CollectionTest, ListIndexesCountFromEitherEndAndRangesAreClamped) {
  play(R"(
    RPUSH l a b c
    LINDEX l 0 => "a"
    LINDEX l -1 => "c"
    LINDEX l 3 => nil
    LINDEX l -4 => nil
    LINDEX l x => -ERR value is not an integer or out of range
    LINDEX absent x => nil
    LRANGE l -2 100 => ["b", "c"]
    LRANGE l -9223372036854775808 9223372036854775807 => ["a", "b", "c"]
    LRANGE l 2 1 => []
    LRANGE l 0 -4 => []
    LRANGE absent 0 -1 => []
    LRANGE text 0 x => -ERR value is not an integer
  )");
}

TEST_P(CollectionTest, LsetAndLinsertChangeTheMiddleOfAList) {
  play(R"(
    RPUSH l a b a
    forget
    LSET l -2 B => OK
    LINSERT l BEFORE a x => 4
    LINSERT l after B y => 5
    LRANGE l 0 -1 => ["x", "a", "B", "y", "a"]
    LSET l 5 v => -ERR index out of range
    LSET l 4294967296 v => -ERR index out of range
    LSET absent x v => -ERR no such key
    LINSERT l BEFORE missing v => -1
    LINSERT absent BEFORE a v => 0
    LINSERT text BESIDE a v => -ERR syntax error
    events: lset l; linsert l; linsert l
  )");
}

TEST_P(CollectionTest, LremRemovesFromTheEndThatTheSignNames) {
  play(R"(
    RPUSH l a 1 a 2 a 3 a a
    LREM l 1 a => 1
    LREM l -3 a => 3
    LRANGE l 0 -1 => ["1", "a", "2", "3"]
    LREM l -9223372036854775808 a => 1
    DEL l
    RPUSH l a a
    forget
    LREM l 0 b => 0
    LREM l 0 a => 2
    events: lrem l; del l
    log: LREM l 0 a
  )");
}

TEST_P(CollectionTest, LtrimKeepsARangeAndDeletesTheKeyIfItIsEmpty) {
  play(R"(
    RPUSH l a b c d
    forget
    LTRIM l 0 -1 => OK
    LTRIM l 1 -2 => OK
    LRANGE l 0 -1 => ["b", "c"]
    LTRIM l 2 5 => OK
    LTRIM l 0 1 => OK
    events: ltrim l; ltrim l; ltrim l; del l
    log: LTRIM l 1 -2; LTRIM l 2 5
  )");
}

TEST_P(CollectionTest, LposFindsMatchesByRankCountAndLength) {
  play(R"(
    RPUSH l a b a c a
    LPOS l a => 0
    LPOS l a RANK 2 => 2
    LPOS l a RANK -1 => 4
    LPOS l a RANK 4 => nil
    LPOS l a COUNT 0 => [0, 2, 4]
    LPOS l a COUNT 2 RANK -2 => [2, 0]
    LPOS l a COUNT 0 MAXLEN 3 => [0, 2]
    LPOS l c MAXLEN 1 RANK -1 => nil
    LPOS absent a COUNT 1 => []
    LPOS absent a => nil
    LPOS l a RANK 0 => -ERR RANK can't be zero
    LPOS l a RANK -9223372036854775808 => -ERR value is out of range, value must between
    LPOS l a COUNT -1 => -ERR COUNT can't be negative
    LPOS l a MAXLEN x => -ERR MAXLEN can't be negative
    LPOS l a RANK => -ERR syntax error
  )");
}

TEST_P(CollectionTest, ListPopsReplyWithAnArrayOnlyWhenGivenACount) {
  play(R"(
    RPUSH l a b c d e
    forget
    LPOP l => "a"
    RPOP l => "e"
    LPOP l 0 => []
    LPOP l 1 => ["b"]
    RPOP l 9223372036854775807 => ["d", "c"]
    LPOP l => nil
    LPOP l 1 => nil-array
    events: lpop l; rpop l; lpop l; rpop l; del l
    LPOP l -1 => -ERR value is out of range, must be positive
    RPOP l 1 1 => -ERR wrong number of arguments for 'rpop' command
  )");
}

TEST_P(CollectionTest, LmpopTakesFromTheFirstListAndIsLoggedAsAPlainPop) {
  play(R"(
    RPUSH l a b c
    forget
    LMPOP 3 absent l text LEFT => ["l", ["a"]]
    LMPOP 2 text l LEFT => -WRONGTYPE
    LMPOP 1 l RIGHT COUNT 5 => ["l", ["c", "b"]]
    LMPOP 1 l LEFT => nil-array
    log: LPOP l 1; RPOP l 2
    LMPOP 0 l LEFT => -ERR numkeys should be greater than 0
    LMPOP 9223372036854775807 l LEFT => -ERR syntax error
    LMPOP 2 l LEFT => -ERR syntax error
    LMPOP 1 l UP => -ERR syntax error
    LMPOP 1 l LEFT COUNT 0 => -ERR count should be greater than 0
    LMPOP 1 l LEFT COUNT 1 COUNT 1 => -ERR syntax error
  )");
}

TEST_P(CollectionTest, LmoveAnnouncesThePushBeforeThePopAndCountsOneChange) {
  play(R"(
    RPUSH from a b c
    LMOVE from to LEFT RIGHT => "a"
    RPOPLPUSH from to => "c"
    LMOVE from text LEFT LEFT => -WRONGTYPE
    LMOVE absent text LEFT LEFT => nil
    LMOVE from to UP LEFT => -ERR syntax error
    forget
  )");
  const uint64_t changes = data_set().keyspace.changes();
  play(R"(
    LMOVE from to RIGHT RIGHT => "b"
    events: rpush to; rpop from; del from
    log: LMOVE from to RIGHT RIGHT
    LRANGE to 0 -1 => ["c", "a", "b"]
  )");
  EXPECT_EQ(data_set().keyspace.changes(), changes + 1);
}

TEST_P(CollectionTest, RotatingAListOfOneKeepsItsDeadline) {
  play(R"(
    RPUSH l a
    EXPIRE l 100
    RPOPLPUSH l l => "a"
    TTL l => 100
    RPUSH l b
    LMOVE l l LEFT RIGHT => "a"
    LMOVE l l LEFT LEFT => "b"
    LRANGE l 0 -1 => ["b", "a"]
  )");
}

}  // namespace
}  // namespace ebb
