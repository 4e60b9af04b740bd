#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

TEST_P(CollectionTest, HsetCountsNewFieldsAndHsetnxOverwritesNone) {
  play(R"(
    HSET h a 1 b 2 a 3 => 2
    HMSET h b 4 => OK
    HSETNX h b 5 => 0
    HSETNX h c "" => 1
    events: hset h; hset h; hset h
    HMGET h a b c d => ["3", "4", "", nil]
    HSET h a 1 b => -ERR wrong number of arguments for 'hset' command
    HMSET text a 1 b => -ERR wrong number of arguments for 'hmset' command
  )");
}

TEST_P(CollectionTest, HashReadsTreatAnAbsentKeyAsEmpty) {
  play(R"(
    HGET h f => nil
    HMGET h f => [nil]
    HEXISTS h f => 0
    HSTRLEN h f => 0
    HLEN h => 0
    HGETALL h => []
    HSET h f value g other
    HGET h f => "value"
    HEXISTS h f => 1
    HSTRLEN h f => 5
    HLEN h => 2
    HKEYS h ~> f g
    HVALS h ~> other value
    HDEL h g
    HGETALL h => ["f", "value"]
    HELLO 3
    HGETALL h => {"f": "value"}
    HGETALL absent => {}
    HKEYS h => ["f"]
  )");
}

TEST_P(CollectionTest, HdelOfTheLastFieldDeletesTheKey) {
  play(R"(
    HSET h a 1 b 2
    forget
    HDEL h c => 0
    HDEL h a b a => 2
    HDEL h a => 0
    events: hdel h; del h
    log: HDEL h a b a
  )");
}

TEST_P(CollectionTest, HincrbyRefusesOverflowAndOtherText) {
  play(R"(
    HINCRBY h n x => -ERR value is not an integer or out of range
    HINCRBY h n -9223372036854775807 => -9223372036854775807
    HINCRBY h n -2 => -ERR increment or decrement would overflow
    HINCRBY h n 9223372036854775807 => 0
    events: hincrby h; hincrby h
    HSET h n " 1"
    HINCRBY h n 1 => -ERR hash value is not an integer
  )");
}

TEST_P(CollectionTest, HincrbyfloatIsLoggedAsItsResult) {
  play(R"(
    HINCRBYFLOAT h n inf => -ERR value is NaN or Infinity
    HINCRBYFLOAT h n nan => -ERR value is not a valid float
    HINCRBYFLOAT h n 10.5 => "10.5"
    HINCRBYFLOAT h n 0.1 => "10.6"
    log: HSET h n 10.5; HSET h n 10.6
    events: hincrbyfloat h; hincrbyfloat h
    HSET h word x endless inf
    HINCRBYFLOAT h word 1 => -ERR hash value is not a float
    HINCRBYFLOAT h endless 1 => -ERR increment would produce NaN or Infinity
  )");
}

}  // namespace
}  // namespace ebb
