// What every access must keep up: hits and misses, the idle clock, the change counter and events.

#include <fmt/core.h>

#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class Upkeep : public ServerTest {
 protected:
  void fill() {
    for (const char* command : {"FLUSHALL", "SET k 1", "SET timed 1 EX 999", "RPUSH list a",
                                "SADD set a", "HSET hash f v", "ZADD zset 1 a"}) {
      run(command);
    }
  }

  // How much a field of INFO grows when `command` runs on the keys of `fill`.
  int growth(std::string_view field, std::string_view command) {
    fill();
    const int before = std::stoi(info(field));
    run(command);
    return std::stoi(info(field)) - before;
  }

  std::string idle_time_after(std::string_view command) {
    fill();
    advance(5000);
    run(command);
    return run("OBJECT IDLETIME k");
  }

  Lines events_of(std::string_view command) {
    fill();
    take_events();
    run(command);
    return take_events();
  }

  const Lines changing_nothing{
      "GET k",         "SET k 2 NX",      "SET absent 2 XX", "MSETNX new 1 k 2", "SETRANGE k 0 ''",
      "INCR list",     "DEL absent",      "GETDEL absent",   "GETEX k PERSIST",  "PERSIST k",
      "EXPIRE k 9 XX", "EXPIRE absent 9", "RENAME k k",      "RENAMENX k set",   "COPY k set",
      "SADD set a",    "SREM set z",      "LREM list 0 z",   "HDEL hash z",      "HSETNX hash f w",
      "ZADD zset 1 a", "LPOP absent",     "PUBLISH a m"};
};

TEST_F(Upkeep, ReadsCountAHitOrAMissForEachKey) {
  for (const char* form : {"GET {}", "MGET {}", "STRLEN {}", "GETEX {} EX 9", "GETDEL {}",
                           "GETSET {} v", "SET {} v GET", "EXISTS {}", "TYPE {}", "TTL {}",
                           "TOUCH {}", "DUMP {}", "COPY {} new", "OBJECT ENCODING {}", "LLEN {}"}) {
    const std::string hit = fmt::format(fmt::runtime(form), "k");
    const std::string miss = fmt::format(fmt::runtime(form), "absent");
    EXPECT_EQ(growth("keyspace_hits", hit), 1) << hit;
    EXPECT_EQ(growth("keyspace_misses", hit), 0) << hit;
    EXPECT_EQ(growth("keyspace_hits", miss), 0) << miss;
    EXPECT_EQ(growth("keyspace_misses", miss), 1) << miss;
  }
  EXPECT_EQ(growth("keyspace_hits", "MGET k k timed"), 3);
}

TEST_F(Upkeep, WritesAndListingsCountNeither) {
  for (const char* command : {"MSET k 1 absent 1", "DEL k absent", "EXPIRE k 9", "INCR absent",
                              "RENAME k absent", "KEYS *", "SCAN 0", "WATCH k absent"}) {
    EXPECT_EQ(growth("keyspace_hits", command), 0) << command;
    EXPECT_EQ(growth("keyspace_misses", command), 0) << command;
  }
}

TEST_F(Upkeep, ReadingAnExpiredKeyIsAMiss) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET k v PX 1");
  advance(2);
  run("GET k");
  EXPECT_EQ(info("keyspace_hits"), "0");
  EXPECT_EQ(info("keyspace_misses"), "1");
}

TEST_F(Upkeep, UsingAKeyResetsItsIdleClockAndAskingAboutItDoesNot) {
  for (const char* command : {"GET k", "TOUCH k", "SET k 2", "APPEND k 0", "EXPIRE k 9"}) {
    EXPECT_EQ(idle_time_after(command), "0") << command;
  }
  for (const char* command : {"TTL k", "PEXPIRETIME k", "TYPE k", "EXISTS k", "OBJECT ENCODING k",
                              "SCAN 0 TYPE string", "KEYS *", "WATCH k", "DEBUG OBJECT k"}) {
    EXPECT_EQ(idle_time_after(command), "5") << command;
  }
}

TEST_F(Upkeep, OnlyTouchOverridesNoTouch) {
  run("CLIENT NO-TOUCH ON");
  EXPECT_EQ(idle_time_after("GET k"), "5");
  EXPECT_EQ(idle_time_after("INCR k"), "5");
  EXPECT_EQ(idle_time_after("TOUCH k"), "0");
}

TEST_F(Upkeep, TheFrequencyGrowsWithUseAndDecaysWithTime) {
  run("CONFIG SET maxmemory-policy allkeys-lfu lfu-log-factor 0");
  run("SET k v");
  EXPECT_EQ(run("OBJECT FREQ k"), "5");
  for (int use = 0; use < 10; ++use) run("GET k");
  EXPECT_EQ(run("OBJECT FREQ k"), "15");
  advance(120'000);
  EXPECT_EQ(run("OBJECT FREQ k"), "13");
}

TEST_F(Upkeep, TheChangeCounterCountsKeysAndElements) {
  for (const auto& [command, changes] :
       std::vector<std::pair<std::string, int>>{{"SET k 1 EX 9", 1},
                                                {"MSET a 1 b 2", 2},
                                                {"DEL k list absent", 2},
                                                {"RENAME k new", 1},
                                                {"PERSIST timed", 1},
                                                {"SADD set a b c", 2},
                                                {"FLUSHDB", 6}}) {
    EXPECT_EQ(growth("rdb_changes_since_last_save", command), changes) << command;
  }
}

TEST_F(Upkeep, ACommandThatChangesNothingIsNeitherCountedNorAnnounced) {
  record_events();
  for (const std::string& command : changing_nothing) {
    EXPECT_EQ(growth("rdb_changes_since_last_save", command), 0) << command;
    EXPECT_EQ(events_of(command), Lines{}) << command;
  }
}

TEST_F(Upkeep, EachChangeSendsRedisEvents) {
  record_events();
  for (const auto& [command, events] : std::vector<std::pair<std::string, Lines>>{
           {"SET k v", {"set k"}},
           {"SETEX k 9 v", {"set k", "expire k"}},
           {"SET timed v KEEPTTL", {"set timed"}},
           {"MSET a 1 b 2", {"set a", "set b"}},
           {"GETSET k v", {"set k"}},
           {"GETDEL k", {"del k"}},
           {"GETEX k EX 9", {"expire k"}},
           {"DECR k", {"incrby k"}},
           {"INCRBYFLOAT k 1", {"incrbyfloat k"}},
           {"APPEND new v", {"append new"}},
           {"SETRANGE k 0 v", {"setrange k"}},
           {"UNLINK k absent list", {"del k", "del list"}},
           {"PERSIST timed", {"persist timed"}},
           {"RENAME timed k", {"rename_from timed", "rename_to k"}},
           {"MOVE k 1", {"move_from k", "move_to k"}},
           {"COPY k list REPLACE", {"copy_to list"}},
           {"LPOP list", {"lpop list", "del list"}},
           {"FLUSHALL", {}}}) {
    EXPECT_EQ(events_of(command), events) << command;
  }
}

TEST_F(Upkeep, EachLetterTurnsOnOneClassOfEvents) {
  record_events();
  for (const auto& [letter, expected] : std::vector<std::pair<std::string, Lines>>{
           {"g", {"expire k", "expire hash"}},
           {"$", {"set k"}},
           {"l", {"rpush list"}},
           {"s", {"sadd set"}},
           {"h", {"hset hash"}},
           {"z", {"zadd zset"}},
           {"x", {"expired k"}},
           {"e", {"evicted hash"}},
           {"m", {"keymiss absent"}},
           {"n", {"new k", "new list", "new set", "new hash", "new zset"}},
           {"td", {}}}) {
    run("CONFIG SET maxmemory 0 maxmemory-policy volatile-ttl notify-keyspace-events E" + letter);
    for (const char* command : {"FLUSHALL", "SET k v PX 1", "RPUSH list a", "SADD set a",
                                "HSET hash f v", "ZADD zset 1 a", "EXPIRE hash 9", "GET absent",
                                "OBJECT ENCODING unannounced", "DEL unannounced"}) {
      run(command);
    }
    advance(2);
    run("CONFIG SET maxmemory 1");
    run("PING");
    EXPECT_EQ(take_events(), expected) << letter;
  }
}

TEST_F(Upkeep, KAndEChooseTheChannelsWhichNameTheDatabase) {
  TestClient& listener = connect();
  listener.run("SUBSCRIBE __keyspace@3__:k __keyevent@3__:set");
  run("SELECT 3");
  const auto heard_with = [&](const std::string& letters) {
    run("CONFIG SET notify-keyspace-events " + letters);
    run("SET k v");
    return listener.take();
  };
  const std::string by_key = R"(["message", "__keyspace@3__:k", "set"])";
  const std::string by_event = R"(["message", "__keyevent@3__:set", "k"])";
  EXPECT_EQ(heard_with("A"), "");
  EXPECT_EQ(heard_with("KE"), "");
  EXPECT_EQ(heard_with("KA"), by_key);
  EXPECT_EQ(heard_with("EA"), by_event);
  EXPECT_EQ(heard_with("KEA"), by_key + "\n" + by_event);
}

TEST_F(Upkeep, AReplicaAnnouncesWhatItApplies) {
  become_replica();
  record_events();
  ASSERT_TRUE(apply({fmt::format("SET k v PXAT {}", now_millis() + 9), "RENAME k new"}));
  EXPECT_EQ(take_events(), (Lines{"set k", "expire k", "rename_from k", "rename_to new"}));
}

}  // namespace
}  // namespace ebb
