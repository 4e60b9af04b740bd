#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, SortOrdersByNumberOrByBytes) {
  play(R"(
    RPUSH l 10 2 1.0 1 -inf
    SORT l => ["-inf", "1", "1.0", "2", "10"]
    SORT_RO l ALPHA DESC => ["2", "10", "1.0", "1", "-inf"]
    SORT l DESC LIMIT 1 2 => ["2", "1.0"]
    SORT l LIMIT -5 1 => ["-inf"]
    SORT l LIMIT 4 9223372036854775807 => ["10"]
    SORT l LIMIT 9223372036854775807 -1 => []
    SORT absent => []
    RPUSH l word
    SORT l => -ERR One or more scores can't be converted into double
    SORT l LIMIT 1 => -ERR syntax error
    SORT_RO l STORE d => -ERR syntax error
  )");
}

TEST_P(CollectionTest, SortPatternsReachStringsAndHashFields) {
  play(R"(
    SADD s a b c
    MSET weight:a 3 weight:b -1 a-> arrow
    HSET user:a name Zed
    HSET user:b name Amy
    SORT s BY weight:* => ["b", "c", "a"]
    SORT s BY user:*->name ALPHA GET # GET user:*->name => ["c", nil, "b", "Amy", "a", "Zed"]
    SORT s ALPHA GET *-> GET user:* GET weight:*->f GET text LIMIT 0 1 => ["arrow", nil, nil, nil]
    SORT s BY weight:* GET weight:* STORE text => 3
    LRANGE text 0 -1 => ["-1", "", "3"]
  )");
}

TEST_P(CollectionTest, SortByAConstantKeepsTheOrderOfAListOrSortedSet) {
  play(R"(
    RPUSH l c a d b
    ZADD z 1 c 2 a 3 d 4 b
    SORT l BY nosort LIMIT 1 2 => ["a", "d"]
    SORT l BY nosort DESC LIMIT 0 3 => ["b", "d", "a"]
    SORT z BY nosort LIMIT 1 2 => ["a", "d"]
    SORT z BY nosort DESC LIMIT 0 3 => ["b", "d", "a"]
    SORT l BY absent:* ALPHA => ["c", "a", "d", "b"]
  )");
}

TEST_P(CollectionTest, StoredSortOfASetDoesNotDependOnItsOrder) {
  play(R"(
    SADD s d b e a c
    SORT s BY nosort ~> a b c d e
    SORT s BY nosort STORE l
    LRANGE l 0 -1 => ["a", "b", "c", "d", "e"]
    SORT s BY absent:* ALPHA DESC STORE l
    LRANGE l 0 -1 => ["e", "d", "c", "b", "a"]
    forget
    SORT s ALPHA STORE l => 5
    SORT s ALPHA LIMIT 0 0 STORE l => 0
    events: sortstore l; del l
  )");
}

TEST_P(CollectionTest, StoredSortLogsTheExpiryOfAPatternsKeyAheadOfItself) {
  play("DEBUG SET-ACTIVE-EXPIRE 0\n RPUSH l a\n SET name:a old PX 10\n forget");
  advance(50);
  play(R"(
    SORT l ALPHA GET name:* STORE d => 1
    log: DEL name:a; SORT l ALPHA GET name:* STORE d
    LRANGE d 0 -1 => [""]
  )");
}

TEST_P(CollectionTest, SortsDestinationIsItsLastStoreAndNeverAPattern) {
  play(R"(
    COMMAND GETKEYS SORT l STORE a LIMIT 0 1 STORE b GET store ALPHA => ["l", "b"]
    COMMAND GETKEYS SORT l BY store ALPHA => ["l"]
  )");
}

}  // namespace
}  // namespace ebb
