#include <map>
#include <set>

#include "tests/unit/server/commands/collections/collection_test.h"

namespace ebb {
namespace {

// The same members in a set, a hash and a sorted set.
void fill_all_three(TestClient& client, int count) {
  Lines set{"SADD", "s"};
  Lines hash{"HSET", "h"};
  Lines sorted_set{"ZADD", "z"};
  for (int at = 0; at < count; ++at) {
    const std::string member = "m" + std::to_string(at);
    set.push_back(member);
    hash.insert(hash.end(), {member, "7"});
    sorted_set.insert(sorted_set.end(), {"7", member});
  }
  for (const Lines& command : {set, hash, sorted_set}) {
    EXPECT_EQ(client.run_words(command), std::to_string(count));
  }
}

TEST_P(CollectionTest, KeyOfAnotherTypeIsRefusedAndUnchanged) {
  // clang-format off
  for (const char* command : {
      "LPUSH text a", "RPUSHX text a", "LLEN text", "LINDEX text 0", "LRANGE text 0 0",
      "LPOS text a", "LINSERT text AFTER a b", "LSET text 0 a", "LREM text 0 a", "LTRIM text 0 0",
      "LPOP text 0", "BLPOP text 0", "RPOPLPUSH text l", "BLMOVE text l LEFT LEFT 0",
      "HSET text f v", "HSETNX text f v", "HINCRBY text f 1", "HINCRBYFLOAT text f 1",
      "HDEL text f", "HGET text f", "HMGET text f", "HEXISTS text f", "HSTRLEN text f", "HLEN text",
      "HGETALL text", "HRANDFIELD text", "HSCAN text 0", "SADD text a", "SREM text a",
      "SMOVE text s a", "SPOP text 0", "SCARD text", "SISMEMBER text a", "SMISMEMBER text a",
      "SMEMBERS text", "SRANDMEMBER text 0", "SSCAN text 0", "SUNION text", "SDIFFSTORE d text",
      "SINTERCARD 1 text", "ZADD text XX 1 a", "ZINCRBY text 1 a", "ZREM text a", "ZCARD text",
      "ZSCORE text a", "ZMSCORE text a", "ZRANK text a", "ZRANDMEMBER text", "ZSCAN text 0",
      "ZRANGE text 0 0", "ZRANGESTORE d text 0 0", "ZCOUNT text 0 0", "ZREMRANGEBYLEX text - +",
      "ZPOPMIN text 0", "BZPOPMAX text 0", "ZMPOP 1 text MIN", "ZINTERCARD 1 text", "SORT text"}) {
    EXPECT_TRUE(run(command).starts_with("-WRONGTYPE")) << command;
  }
  // clang-format on
  play("log:\n GET text => \"value\"");
}

TEST_P(CollectionTest, RandomPicksRepeatOnlyForANegativeCount) {
  fill_all_three(client(), 1);
  play(R"(
    SRANDMEMBER s => "m0"
    HRANDFIELD h => "m0"
    ZRANDMEMBER absent => nil
    SRANDMEMBER absent -5 => []
    SRANDMEMBER s 0 => []
    SRANDMEMBER s -2 => ["m0", "m0"]
    HRANDFIELD h -2 WITHVALUES => ["m0", "7", "m0", "7"]
    ZRANDMEMBER z 9223372036854775807 => ["m0"]
    SRANDMEMBER s x y => -ERR syntax error
    HRANDFIELD h 1 WITHSCORES => -ERR syntax error
    HELLO 3
    HRANDFIELD h 2 WITHVALUES => [["m0", "7"]]
    ZRANDMEMBER z -1 WITHSCORES => [["m0", ,7]]
  )");
}

TEST_P(CollectionTest, RandomPicksFavourNoElement) {
  fill_all_three(client(), 40);
  for (const std::string command : {"SRANDMEMBER s ", "HRANDFIELD h ", "ZRANDMEMBER z "}) {
    for (const int count : {4, 20, -2000}) {
      std::map<std::string, int> times;
      for (int picked = 0; picked < 2000; picked += std::abs(count)) {
        const Lines names = client().run_for_list(command + std::to_string(count));
        ASSERT_EQ(std::set(names.begin(), names.end()).size(), count > 0 ? count : 40);
        for (const std::string& name : names) ++times[name];
      }
      EXPECT_EQ(times.size(), 40);
      for (const auto& [name, seen] : times) EXPECT_NEAR(seen, 50, 40) << command << name;
    }
  }
}

TEST_P(CollectionTest, RepeatedPicksThatWouldMakeAHugeReplyAreRefused) {
  fill_all_three(client(), 1);
  client().run_words({"HSET", "h", "m0", std::string(100'000, 'v')});
  play(R"(
    SRANDMEMBER s -9223372036854775808 => -ERR value is out of range, value must between
    SRANDMEMBER s -9223372036854775807 => -ERR value is out of range, a negative count must be
    ZRANDMEMBER z -10000001 => -ERR value is out of range, a negative count must be at least
    ZRANDMEMBER z 9223372036854775807 WITHSCORES => -ERR value is out of range
    HRANDFIELD h -6000 WITHVALUES => -ERR value is out of range, the reply would exceed
  )");
  EXPECT_EQ(client().run_for_list("HRANDFIELD h -6000").size(), 6000);
}

TEST_P(CollectionTest, ScansFilterByNameAndPairItWithTheValueOrScore) {
  fill_all_three(client(), 3);
  play(R"(
    SSCAN s 0 MATCH *1 => ["0", ["m1"]]
    SSCAN s 0 MATCH "" => ["0", []]
    HSCAN h 0 MATCH m2 COUNT 9223372036854775807 => ["0", ["m2", "7"]]
    HSCAN h 0 MATCH 7 => ["0", []]
    SSCAN absent 5 NONSENSE => ["0", []]
    SSCAN absent x => -ERR invalid cursor
    SSCAN s 18446744073709551616 => -ERR invalid cursor
    SSCAN s 0 COUNT 0 => -ERR syntax error
    SSCAN s 0 TYPE set => -ERR syntax error
    HELLO 3
    ZSCAN z 0 MATCH m0 => ["0", ["m0", "7"]]
  )");
}

TEST_P(CollectionTest, ScanOfALargeCollectionTakesSeveralStepsAndMissesNothing) {
  fill_all_three(client(), 2000);
  for (const std::string command : {"SSCAN s ", "HSCAN h ", "ZSCAN z "}) {
    std::set<std::string> seen;
    std::string cursor = "0";
    int steps = 0;
    do {
      const std::string reply = run(command + cursor + " COUNT 100");
      cursor = reply.substr(2, reply.find('"', 2) - 2);
      for (size_t at = reply.find('m'); at != std::string::npos; at = reply.find('m', at + 1)) {
        seen.insert(reply.substr(at, reply.find('"', at) - at));
      }
    } while (cursor != "0" && ++steps < 100);
    EXPECT_EQ(seen.size(), 2000);
    EXPECT_NEAR(steps, 20, 2);
  }
}

TEST_P(CollectionTest, ObjectEncodingFollowsTheLimitsInForce) {
  play(R"(
    CONFIG SET list-max-listpack-size 2 set-max-intset-entries 2 set-max-listpack-entries 2
    CONFIG SET hash-max-listpack-entries 1 zset-max-listpack-entries 1
    RPUSH l a b c
    OBJECT ENCODING l => "quicklist"
    LPOP l 2
    OBJECT ENCODING l => "listpack"
    SADD s 1 a b
    OBJECT ENCODING s => "hashtable"
    SADD t 1 2
    SINTERSTORE s s t
    OBJECT ENCODING s => "intset"
    HSET h a 1 a 2
    OBJECT ENCODING h => "hashtable"
    ZADD z 1 a 2 b
    OBJECT ENCODING z => "skiplist"
    ZRANGESTORE z z 0 0
    OBJECT ENCODING z => "listpack"
  )");
}

}  // namespace
}  // namespace ebb
