#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, ZaddConditionsChooseWhichScoresChange) {
  play(R"(
    ZADD z XX 1 a => 0
    ZADD z 1 a 2 b => 2
    ZADD z 1 a => 0
    events: zadd z
    ZADD z NX 5 a 3 c => 1
    ZADD z XX CH 4 b 9 d => 1
    ZADD z GT CH 0 a 6 c 7 e => 2
    ZADD z lt xx ch -1 a 8 b => 1
    ZMSCORE z a b c d e => ["-1", "4", "6", nil, "7"]
    ZCARD z => 4
  )");
}

TEST_P(CollectionTest, ZaddChecksEverythingBeforeItChangesAnything) {
  play(R"(
    ZADD z 1 a x b => -ERR value is not a valid float
    ZADD text nan a => -ERR value is not a valid float
    ZADD z 1 a 2 => -ERR syntax error
    ZADD z NX CH => -ERR syntax error
    ZADD z NX XX 1 a => -ERR XX and NX options at the same time are not compatible
    ZADD z GT LT 1 a => -ERR GT, LT, and/or NX options at the same time are not compatible
    ZADD z NX GT 1 a => -ERR GT, LT, and/or NX options at the same time are not compatible
    ZADD z INCR 1 a 2 b => -ERR INCR option supports a single increment-element pair
    events:
  )");
}

TEST_P(CollectionTest, IncrementRepliesWithTheScoreOrNullIfRefused) {
  play(R"(
    ZINCRBY z 1.5 a => "1.5"
    ZADD z INCR 0 a => "1.5"
    ZADD z INCR GT -1 a => nil
    ZADD z INCR XX 1 b => nil
    ZINCRBY z +inf a => "inf"
    ZINCRBY z -inf a => -ERR resulting score is not a number (NaN)
    ZADD z INCR NX -inf a => nil
    events: zincr z; zincr z
    HELLO 3
    ZINCRBY z 0.1 b => ,0.1
    ZSCORE z a => ,inf
    ZSCORE z c => nil
  )");
}

TEST_P(CollectionTest, RanksBreakTiesByMember) {
  play(R"(
    ZADD z 1 b 1 a 0 c
    ZRANK z b => 2
    ZREVRANK z c WITHSCORE => [2, "0"]
    ZRANK z missing => nil
    ZRANK absent a WITHSCORE => nil-array
    ZRANK z a WITHSCORES => -ERR syntax error
    ZRANK z a WITHSCORE x => -ERR wrong number of arguments for 'zrank' command
    forget
    ZREM z a b c d => 3
    events: zrem z; del z
  )");
}

TEST_P(CollectionTest, RangesByRankReadFromEitherEnd) {
  play(R"(
    ZADD z 1 a 2 b 3 c 4 d
    ZRANGE z 1 -2 => ["b", "c"]
    ZRANGE z 0 1 REV WITHSCORES => ["d", "4", "c", "3"]
    ZREVRANGE z -1 99 => ["a"]
    ZREVRANGE z 9 10 => []
    ZRANGE absent 0 -1 REV => []
    ZREVRANGE z 0 1 REV => -ERR syntax error
    ZRANGE z 0 1 LIMIT 0 1 => -ERR syntax error, LIMIT is only supported in combination
    HELLO 3
    ZRANGE z 0 1 WITHSCORES => [["a", ,1], ["b", ,2]]
  )");
}

TEST_P(CollectionTest, RangesByScoreTakeOpenBoundsAndALimit) {
  play(R"(
    ZADD z -inf low 1 a 2 b 2 c 3 d inf high
    ZRANGEBYSCORE z (1 3 => ["b", "c", "d"]
    ZRANGEBYSCORE z (-inf (2 WITHSCORES => ["a", "1"]
    ZRANGE z -inf +inf BYSCORE LIMIT 4 -1 => ["d", "high"]
    ZREVRANGEBYSCORE z 3 1 LIMIT 1 2 => ["c", "b"]
    ZRANGE z 1e999 (3 BYSCORE REV LIMIT 0 9223372036854775807 => ["high"]
    ZRANGEBYSCORE z 1 3 LIMIT -1 1 => []
    ZRANGEBYSCORE z 3 1 => []
    ZCOUNT z 2 2 => 2
    ZCOUNT z (2 2 => 0
    ZCOUNT absent 1 nan => -ERR min or max is not a float
    ZRANGE z 1 2 BYSCORE BYLEX => -ERR syntax error
  )");
}

TEST_P(CollectionTest, RangesByMemberCompareUnsignedBytes) {
  play(R"(
    ZADD z 0 "" 0 a 0 b 0 c 0 "\xff"
    ZRANGEBYLEX z - (b => ["", "a"]
    ZRANGE z [c (a BYLEX REV => ["c", "b"]
    ZREVRANGEBYLEX z + - LIMIT 1 1 => ["c"]
    ZLEXCOUNT z (c + => 1
    ZLEXCOUNT z + - => 0
    ZLEXCOUNT z - - => 0
    ZLEXCOUNT z a + => -ERR min or max not valid string range item
    ZRANGE z - + BYLEX WITHSCORES => -ERR syntax error, WITHSCORES not supported in combination
  )");
}

TEST_P(CollectionTest, RangesCanBeStoredOrRemoved) {
  play(R"(
    ZADD z 1 a 2 b 3 c 4 d 4 e
    forget
    ZRANGESTORE text z 3 2 BYSCORE REV => 2
    ZRANGE text 0 -1 WITHSCORES => ["b", "2", "c", "3"]
    ZRANGESTORE text z 0 1 WITHSCORES => -ERR syntax error
    ZRANGESTORE text z 9 9 => 0
    ZREMRANGEBYRANK z 9 9 => 0
    ZREMRANGEBYRANK z 0 -5 => 1
    ZREMRANGEBYSCORE z 2 (4 => 2
    ZREMRANGEBYLEX z [d + => 2
    events: zrangestore text; del text; zremrangebyrank z; zremrangebyscore z; zremrangebylex z; del z
  )");
}

TEST_P(CollectionTest, SortedSetPopsNestPairsOnlyInResp3WithACount) {
  play(R"(
    ZADD z 1 a 2 b 3 c 4 d 5 e 6 f
    forget
    ZPOPMIN z => ["a", "1"]
    ZPOPMAX z 2 => ["f", "6", "e", "5"]
    ZPOPMAX z 0 => []
    ZPOPMIN z -1 => -ERR value is out of range, must be positive
    ZPOPMIN z 1 1 => -ERR syntax error
    HELLO 3
    ZPOPMIN z => ["b", ,2]
    ZPOPMIN z 1 => [["c", ,3]]
    ZMPOP 2 absent z MAX COUNT 9223372036854775807 => ["z", [["d", ,4]]]
    ZMPOP 1 z MIN => nil
    ZMPOP 1 z LEFT => -ERR syntax error
    ZPOPMIN z => []
    events: zpopmin z; zpopmax z; zpopmin z; zpopmin z; zpopmax z; del z
    log: ZPOPMIN z; ZPOPMAX z 2; ZPOPMIN z; ZPOPMIN z 1; ZPOPMAX z 1
  )");
}

TEST_P(CollectionTest, SortedSetsCombineWithWeightsAndWithPlainSets) {
  play(R"(
    ZADD y 1 a 2 b 3 c
    ZADD z 10 b 20 c
    SADD s c d
    ZUNION 3 y z absent WITHSCORES => ["a", "1", "b", "12", "c", "23"]
    ZINTER 2 y z WEIGHTS 100 1 WITHSCORES => ["b", "210", "c", "320"]
    ZINTER 3 y z s AGGREGATE MIN WITHSCORES => ["c", "1"]
    ZUNION 2 s z AGGREGATE max WITHSCORES => ["d", "1", "b", "10", "c", "20"]
    ZDIFF 2 y s WITHSCORES => ["a", "1", "b", "2"]
    ZINTERCARD 2 y z => 2
    ZINTERCARD 2 y z LIMIT 1 => 1
    forget
    ZUNIONSTORE y 2 y s => 4
    ZINTERSTORE text 2 y z => 2
    ZRANGE text 0 -1 WITHSCORES => ["b", "12", "c", "24"]
    ZDIFFSTORE s 2 y z => 2
    ZDIFFSTORE s 2 y y => 0
    events: zunionstore y; zinterstore text; zdiffstore s; del s
  )");
}

TEST_P(CollectionTest, CombinedScoresAreNeverNan) {
  play(R"(
    ZADD high inf a
    ZADD low -inf a
    ZUNION 2 high low WITHSCORES => ["a", "0"]
    ZUNION 1 high WEIGHTS 0 WITHSCORES => ["a", "0"]
    ZINTER 2 high low WEIGHTS 1 0 WITHSCORES => ["a", "0"]
    ZINTER 2 high low WEIGHTS 1 0 AGGREGATE MIN WITHSCORES => ["a", "inf"]
  )");
}

TEST_P(CollectionTest, CombiningSortedSetsChecksTypesBeforeOptions) {
  play(R"(
    ZUNIONSTORE d 0 z => -ERR at least 1 input key is needed for 'zunionstore' command
    ZINTER 9223372036854775807 z => -ERR syntax error
    ZUNION 1 text NONSENSE => -WRONGTYPE
    ZUNION 2 y z WEIGHTS 1 => -ERR syntax error
    ZUNION 1 z WEIGHTS nan => -ERR weight value is not a float
    ZUNION 1 z AGGREGATE MEAN => -ERR syntax error
    ZDIFF 1 z WEIGHTS 1 => -ERR syntax error
    ZINTERSTORE d 1 z WITHSCORES => -ERR syntax error
    ZINTERCARD 1 z LIMIT -1 => -ERR LIMIT can't be negative
  )");
}

}  // namespace
}  // namespace ebb
