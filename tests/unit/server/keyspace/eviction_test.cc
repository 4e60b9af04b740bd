#include <fmt/core.h>

#include "server/keyspace/keyspace.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class Eviction : public ServerTest {
 protected:
  static constexpr int kKeysPerKind = 100;

  void use_policy(std::string_view policy) {
    run("FLUSHALL");
    ASSERT_EQ(run(fmt::format("CONFIG SET maxmemory 0 maxmemory-policy {}", policy)), "OK");
  }

  // Runs a command on each of the keys kind:0, kind:1 and so on.
  void for_each_key(std::string_view command, std::string_view kind, std::string_view rest = "") {
    for (int number = 0; number < kKeysPerKind; ++number) {
      run(fmt::format("{} {}:{} {}", command, kind, number, rest));
    }
  }
  void store(std::string_view kind, std::string_view options = "") {
    for_each_key("SET", kind, fmt::format("{} {}", std::string(500, 'x'), options));
  }
  size_t left(std::string_view kind) {
    return client().run_for_list(fmt::format("KEYS {}:*", kind)).size();
  }

  size_t used() { return data_set().keyspace.memory_bytes(); }
  void limit_to(size_t bytes) {
    run(fmt::format("CONFIG SET maxmemory {}", bytes));
    run("PING");
  }

  // With equally many hot and cold keys, of which half of the cold must go.
  void expect_mostly_cold_keys_to_go(size_t bytes_to_free) {
    const size_t limit = used() - bytes_to_free;
    limit_to(limit);
    EXPECT_LE(used(), limit);
    EXPECT_GE(left("hot"), 97);
    EXPECT_LE(left("cold"), 60);
    EXPECT_GE(left("cold"), 40);
  }

  const std::string refusal = "-OOM command not allowed when used memory > 'maxmemory'.";
};

TEST_F(Eviction, NoevictionRefusesOnlyWhatCouldNeedMoreMemory) {
  store("key", "EX 99");
  limit_to(used() - 1);
  for (const char* command : {"SET new v", "APPEND key:0 v", "COPY key:0 new", "RPUSH list a"}) {
    EXPECT_EQ(run(command), refusal) << command;
  }
  EXPECT_EQ(left("key"), kKeysPerKind);
  EXPECT_EQ(run("PERSIST key:0"), "1");
  EXPECT_EQ(run("DEL key:0 key:1"), "2");
  EXPECT_EQ(run("SET new v"), "OK");
}

TEST_F(Eviction, ATransactionIsRefusedWholeOrRunsWhole) {
  run("MULTI");
  run("SET a 1");
  connect().run("CONFIG SET maxmemory 1");
  EXPECT_EQ(run("EXEC"), "-EXECABORT Transaction discarded because of: " + refusal.substr(1));

  limit_to(used() + 100);
  run("MULTI");
  run("SETRANGE a 9999 x");
  run("SET b 2");
  EXPECT_EQ(run("EXEC"), "[10000, OK]");
}

TEST_F(Eviction, AllkeysPoliciesKeepTakingWritesWithinTheLimit) {
  for (const char* policy : {"allkeys-random", "allkeys-lru", "allkeys-lfu"}) {
    use_policy(policy);
    store("old");
    const size_t limit = used();
    limit_to(limit);
    store("new");
    EXPECT_EQ(run("SET last v"), "OK") << policy;
    run("PING");
    EXPECT_LE(used(), limit) << policy;
    EXPECT_NEAR(left("old") + left("new"), kKeysPerKind, 5) << policy;
    EXPECT_GT(left("new"), 30) << policy;
  }
}

TEST_F(Eviction, VolatilePoliciesSpareKeysWithNoDeadlineAndThenRefuse) {
  for (const char* policy : {"volatile-random", "volatile-lru", "volatile-lfu", "volatile-ttl"}) {
    use_policy(policy);
    store("lasting");
    store("timed", "EX 99");
    limit_to(used() * 3 / 4);
    EXPECT_NEAR(left("timed"), 50, 10) << policy;
    limit_to(1);
    EXPECT_EQ(run("SET new v"), refusal) << policy;
    EXPECT_EQ(left("timed"), 0) << policy;
    EXPECT_EQ(left("lasting"), kKeysPerKind) << policy;
  }
}

TEST_F(Eviction, LruEvictsWhatWasUsedLongestAgo) {
  for (const char* policy : {"allkeys-lru", "volatile-lru"}) {
    SCOPED_TRACE(policy);
    use_policy(policy);
    store("hot", "EX 999");
    store("cold", "EX 999");
    advance(3000);
    for_each_key("GET", "hot");
    expect_mostly_cold_keys_to_go(used() / 4);
  }
}

TEST_F(Eviction, LfuEvictsWhatWasUsedLeastOftenEvenIfLast) {
  run("CONFIG SET lfu-log-factor 0");
  for (const char* policy : {"allkeys-lfu", "volatile-lfu"}) {
    SCOPED_TRACE(policy);
    use_policy(policy);
    store("hot", "EX 999");
    for (int round = 0; round < 3; ++round) for_each_key("TOUCH", "hot");
    advance(3000);
    store("cold", "EX 999");
    expect_mostly_cold_keys_to_go(used() / 4);
  }
}

TEST_F(Eviction, VolatileTtlEvictsInOrderOfDeadlineAcrossDatabases) {
  use_policy("volatile-ttl");
  run("SET third v EX 30");
  run("SET first v EX 10");
  run("SET second v EX 20");
  run("MOVE second 5");
  take_log();
  record_events();
  limit_to(1);
  EXPECT_EQ(take_events(), (Lines{"evicted first", "evicted second", "evicted third"}));
  EXPECT_EQ(take_log(), (Lines{"DEL first", "SELECT 5", "DEL second", "SELECT 0", "DEL third"}));
  EXPECT_EQ(info("evicted_keys"), "3");
}

TEST_F(Eviction, IsLoggedAheadOfTheWriteThatNeededTheRoomAndAbortsAWatch) {
  use_policy("allkeys-random");
  limit_to(used() + 5000);
  TestClient& watcher = connect();
  client().send_bytes("SETRANGE large 9999 x\r\nWATCH large\r\nSET small v\r\n");
  EXPECT_EQ(client().take(), "10000\nOK\nOK");
  EXPECT_EQ(take_log(), (Lines{"FLUSHALL", "SETRANGE large 9999 x", "DEL large", "SET small v"}));

  watcher.run("WATCH small");
  limit_to(1);
  limit_to(0);
  watcher.run("MULTI");
  EXPECT_EQ(watcher.run("EXEC"), "nil-array");
}

TEST_F(Eviction, AKeyThatWasDueAnywayIsReportedAsExpired) {
  use_policy("volatile-ttl");
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET k v PX 1");
  advance(2);
  record_events();
  limit_to(1);
  EXPECT_EQ(take_events(), Lines{"expired k"});
}

TEST_F(Eviction, WaitsWhileWritesArePaused) {
  use_policy("allkeys-random");
  run("SET k v");
  run("CLIENT PAUSE 1000 WRITE");
  limit_to(1);
  EXPECT_EQ(run("DBSIZE"), "1");
  advance(1001);
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(Eviction, AReplicaEvictsNothingUntilItIsPromoted) {
  use_policy("allkeys-lru");
  become_replica();
  limit_to(1);
  ASSERT_TRUE(apply({"MSET a 1 b 2"}));
  advance(1000);
  EXPECT_EQ(run("DBSIZE"), "2");
  become_primary();
  EXPECT_EQ(run("DBSIZE"), "0");
}

}  // namespace
}  // namespace ebb
