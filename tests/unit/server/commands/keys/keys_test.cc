#include <fmt/core.h>

#include <set>

#include "persistence/common/checksum.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

class KeyCommands : public ServerTest {
 protected:
  // Each is named for its type.
  Lines create_one_of_each_type() {
    for (const char* command :
         {"SET string v", "RPUSH list a b", "SADD set a b", "ZADD zset 1 a", "HSET hash f v"}) {
      run(command);
    }
    return {"string", "list", "set", "zset", "hash"};
  }

  std::set<std::string> names(std::string_view command) {
    const Lines found = client().run_for_list(command);
    return {found.begin(), found.end()};
  }

  // Calls `between` after each step.
  std::set<std::string> scan_all(
      std::string_view options, const std::function<void()>& between = [] {}) {
    std::set<std::string> found;
    std::string cursor = "0";
    do {
      const Lines step = client().run_for_list(fmt::format("SCAN {} {}", cursor, options));
      cursor = step.front();
      found.insert(step.begin() + 1, step.end());
      between();
    } while (cursor != "0");
    return found;
  }

  std::string restore(const std::string& key, const std::string& ttl, const std::string& payload,
                      Lines options = {}) {
    options.insert(options.begin(), {"RESTORE", key, ttl, payload});
    return client().run_words(options);
  }

  std::string payload_of_a_string() {
    run("SET source v");
    take_log();
    return client().run_for_text("DUMP source");
  }

  static std::string with_footer(std::string value, char version = 10) {
    value += {version, 0};
    const uint64_t checksum = crc64(value);
    return value.append(reinterpret_cast<const char*>(&checksum), sizeof checksum);
  }

  const std::string out_of_range = "-ERR DB index is out of range";
  const std::string same_objects = "-ERR source and destination objects are the same";
};

TEST_F(KeyCommands, ExistsCountsRepeatsAndDelDoesNot) {
  run("MSET a 1 b 2 c 3");
  EXPECT_EQ(run("EXISTS a a absent"), "2");
  EXPECT_EQ(run("TOUCH a a absent"), "2");
  EXPECT_EQ(run("DEL a a absent"), "1");
  EXPECT_EQ(run("UNLINK b c"), "2");
  EXPECT_EQ(run("DEL a"), "0");
  EXPECT_EQ(take_log(), (Lines{"MSET a 1 b 2 c 3", "DEL a a absent", "UNLINK b c"}));
}

TEST_F(KeyCommands, EveryTypeSurvivesCopyingRenamingMovingAndRestoring) {
  for (const std::string& type : create_one_of_each_type()) {
    const std::string digest = run("DEBUG DIGEST-VALUE " + type);
    EXPECT_EQ(run("COPY " + type + " copied"), "1");
    EXPECT_EQ(run("DEL " + type), "1");
    EXPECT_EQ(run("RENAME copied renamed"), "OK");
    EXPECT_EQ(run("MOVE renamed 1"), "1");
    run("SELECT 1");
    EXPECT_EQ(restore("restored", "0", client().run_for_text("DUMP renamed")), "OK");
    EXPECT_EQ(run("TYPE restored"), type);
    EXPECT_EQ(run("DEBUG DIGEST-VALUE restored"), digest);
    run("FLUSHDB");
    run("SELECT 0");
    EXPECT_EQ(run("TYPE " + type), "none");
  }
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(KeyCommands, RenameNeedsItsSourceAndRenamenxAFreeName) {
  EXPECT_EQ(run("RENAME a a"), "-ERR no such key");
  EXPECT_EQ(run("RENAMENX a b"), "-ERR no such key");
  run("MSET a 1 b 2");
  take_log();
  EXPECT_EQ(run("RENAME a a"), "OK");
  EXPECT_EQ(run("RENAMENX a a"), "0");
  EXPECT_EQ(run("RENAMENX a b"), "0");
  EXPECT_EQ(run("RENAMENX a c"), "1");
  EXPECT_EQ(run("RENAME c b"), "OK");
  EXPECT_EQ(run("MGET a b c"), R"([nil, "1", nil])");
  EXPECT_EQ(take_log(), (Lines{"RENAMENX a c", "RENAME c b"}));
}

TEST_F(KeyCommands, ACopyIsIndependentAndReplacesOnlyWhenTold) {
  run("RPUSH a 1");
  run("SET b 2");
  EXPECT_EQ(run("COPY absent b REPLACE"), "0");
  EXPECT_EQ(run("COPY a b"), "0");
  EXPECT_EQ(run("COPY a b REPLACE"), "1");
  EXPECT_EQ(run("RPUSH b 2"), "2");
  EXPECT_EQ(run("LLEN a"), "1");
  EXPECT_EQ(run("COPY a a DB 0"), same_objects);
  EXPECT_EQ(run("COPY a a DB 16"), out_of_range);
  EXPECT_EQ(run("COPY a b DB"), "-ERR syntax error");
}

TEST_F(KeyCommands, MoveNeverReplaces) {
  run("SET k v");
  EXPECT_EQ(run("COPY k k DB 1"), "1");
  EXPECT_EQ(run("MOVE k 1"), "0");
  EXPECT_EQ(run("MOVE absent 2"), "0");
  EXPECT_EQ(run("MOVE k 0"), same_objects);
  EXPECT_EQ(run("MOVE k -1"), out_of_range);
  EXPECT_EQ(run("MOVE k 2"), "1");
  EXPECT_EQ(take_log(), (Lines{"SET k v", "COPY k k DB 1", "MOVE k 2"}));
}

TEST_F(KeyCommands, KeysAndScanFilterByPatternAndType) {
  using Names = std::set<std::string>;
  create_one_of_each_type();
  EXPECT_EQ(names("KEYS *set"), (Names{"set", "zset"}));
  EXPECT_EQ(run("KEYS nothing*"), "[]");
  EXPECT_EQ(scan_all("COUNT 1"), names("KEYS *"));
  EXPECT_EQ(scan_all("MATCH s*"), (Names{"set", "string"}));
  EXPECT_EQ(scan_all("MATCH s* TYPE String"), Names{"string"});
  EXPECT_EQ(scan_all("TYPE unheard-of"), Names{});
  EXPECT_EQ(run("SCAN x"), "-ERR invalid cursor");
  EXPECT_EQ(run("SCAN 0 COUNT 0"), "-ERR syntax error");
}

TEST_F(KeyCommands, ScanFindsEveryKeyThatStaysWhileTheTableGrowsAndShrinks) {
  run("DEBUG POPULATE 300 stays");
  const std::set<std::string> staying = names("KEYS *");
  Lines passing{"DEL"};
  for (int number = 0; number < 3000; ++number) passing.push_back(fmt::format("key:{}", number));
  bool grown = false;
  const auto resize = [&] {
    grown = !grown;
    grown ? run("DEBUG POPULATE 3000") : client().run_words(passing);
  };
  EXPECT_EQ(scan_all("MATCH stays* COUNT 60", resize), staying);
}

TEST_F(KeyCommands, RandomkeyCanReturnAnyKey) {
  EXPECT_EQ(run("RANDOMKEY"), "nil");
  const Lines keys = create_one_of_each_type();
  std::set<std::string> drawn;
  for (int draw = 0; draw < 200; ++draw) drawn.insert(client().run_for_text("RANDOMKEY"));
  EXPECT_EQ(drawn, std::set(keys.begin(), keys.end()));
}

TEST_F(KeyCommands, ObjectNamesTheEncodingsOfStringsAsRedisDoes) {
  client().run_words({"MSET", "a", "-12", "b", std::string(44, 'x'), "c", std::string(45, 'x')});
  EXPECT_EQ(run("OBJECT ENCODING a"), R"("int")");
  EXPECT_EQ(run("OBJECT ENCODING b"), R"("embstr")");
  EXPECT_EQ(run("OBJECT ENCODING c"), R"("raw")");
  run("APPEND a 3");
  EXPECT_EQ(run("OBJECT ENCODING a"), R"("raw")");
  EXPECT_EQ(run("OBJECT REFCOUNT a"), "1");
  EXPECT_EQ(run("OBJECT ENCODING absent"), "nil");
  EXPECT_TRUE(run("OBJECT HELP").contains("IDLETIME key"));
}

TEST_F(KeyCommands, ObjectReportsOnlyWhatThePolicyTracks) {
  run("SET k v");
  EXPECT_TRUE(run("OBJECT FREQ k").starts_with("-ERR An LFU maxmemory policy is not selected, "));
  run("CONFIG SET maxmemory-policy allkeys-lfu");
  EXPECT_TRUE(run("OBJECT IDLETIME k").starts_with("-ERR An LFU maxmemory policy is selected, "));
}

TEST_F(KeyCommands, RestoreChecksItsWordsInRedisOrder) {
  const std::string payload = payload_of_a_string();
  EXPECT_EQ(run("DUMP absent"), "nil");
  EXPECT_EQ(run("RESTORE source -1 bad IDLETIME 1 FREQ 1"), "-ERR syntax error");
  EXPECT_EQ(run("RESTORE source -1 bad IDLETIME -1"), "-ERR Invalid IDLETIME value, must be >= 0");
  EXPECT_EQ(run("RESTORE source -1 bad FREQ 256"),
            "-ERR Invalid FREQ value, must be >= 0 and <= 255");
  EXPECT_EQ(run("RESTORE source -1 bad"), "-BUSYKEY Target key name already exists.");
  EXPECT_EQ(run("RESTORE k -1 bad"), "-ERR Invalid TTL value, must be >= 0");
  EXPECT_EQ(run("RESTORE k 0 bad"), "-ERR DUMP payload version or checksum are wrong");
  EXPECT_EQ(restore("k", "9223372036854775807", payload),
            "-ERR invalid expire time in 'restore' command");
  EXPECT_EQ(take_log(), Lines{});
}

TEST_F(KeyCommands, ABadPayloadReplacesNothing) {
  using namespace std::string_literals;
  run("SET k kept");
  EXPECT_EQ(restore("k", "0", with_footer("\0\1v"s, 79), {"REPLACE"}),
            "-ERR DUMP payload version or checksum are wrong");
  // A string that is cut short, an empty set, a repeated member, and 4 billion members announced.
  for (const std::string& value :
       {"\0\5v"s, "\2\0"s, "\2\2\1a\1a"s, "\2\x80\xff\xff\xff\xff\1a"s}) {
    EXPECT_EQ(restore("k", "0", with_footer(value), {"REPLACE"}), "-ERR Bad data format");
  }
  EXPECT_EQ(run("GET k"), R"("kept")");
  EXPECT_EQ(restore("k", "0", with_footer("\2\2\1a\1b"s), {"REPLACE"}), "OK");
}

TEST_F(KeyCommands, RestoreIsLoggedWithAnAbsoluteDeadline) {
  const std::string payload = payload_of_a_string();
  EXPECT_EQ(restore("k", "5000", payload, {"REPLACE"}), "OK");
  EXPECT_EQ(run("PTTL k"), "5000");
  const std::string logged = take_log().at(0);
  EXPECT_TRUE(logged.starts_with(fmt::format("RESTORE k {} ", now_millis() + 5000))) << logged;
  EXPECT_TRUE(logged.ends_with(" REPLACE ABSTTL")) << logged;
}

TEST_F(KeyCommands, RestoringWithAPassedDeadlineOnlyDeletes) {
  const std::string payload = payload_of_a_string();
  EXPECT_EQ(restore("k", "1", payload, {"ABSTTL"}), "OK");
  EXPECT_EQ(restore("source", "1", payload, {"ABSTTL", "REPLACE"}), "OK");
  EXPECT_EQ(run("DBSIZE"), "0");
  EXPECT_EQ(take_log(), Lines{"DEL source"});
}

TEST_F(KeyCommands, RestoreSetsTheUsageThatThePolicyTracks) {
  const std::string payload = payload_of_a_string();
  restore("a", "0", payload, {"IDLETIME", "1000"});
  restore("b", "0", payload, {"FREQ", "100"});
  EXPECT_EQ(run("OBJECT IDLETIME a"), "1000");
  EXPECT_EQ(run("OBJECT IDLETIME b"), "0");
  run("CONFIG SET maxmemory-policy allkeys-lfu");
  restore("c", "0", payload, {"FREQ", "100"});
  EXPECT_EQ(run("OBJECT FREQ c"), "100");
}

TEST_F(KeyCommands, FlushdbEmptiesOneDatabaseAndFlushallEvery) {
  run("SET k v");
  run("COPY k k DB 1");
  run("COPY k k DB 2");
  EXPECT_EQ(run("FLUSHDB now"), "-ERR syntax error");
  EXPECT_EQ(run("FLUSHALL SYNC ASYNC"), "-ERR syntax error");
  EXPECT_EQ(run("FLUSHDB ASYNC"), "OK");
  EXPECT_EQ(run("DBSIZE"), "0");
  run("SWAPDB 0 1");
  EXPECT_EQ(run("DBSIZE"), "1");
  EXPECT_EQ(run("FLUSHALL sync"), "OK");
  run("SELECT 2");
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(KeyCommands, FlushesAreLoggedEvenIfThereWasNothingToDelete) {
  run("FLUSHALL");
  run("SELECT 3");
  run("FLUSHDB");
  EXPECT_EQ(take_log(), (Lines{"FLUSHALL", "SELECT 3", "FLUSHDB"}));
}

TEST_F(KeyCommands, FlushallReplacesTheSnapshotIfThereAreSavePointsAndNoAof) {
  run("SET k v");
  EXPECT_EQ(client().run_and_wait("SAVE"), "OK");
  run("CONFIG SET save '3600 1'");
  EXPECT_EQ(client().run_and_wait("FLUSHALL"), "OK");
  EXPECT_EQ(info("rdb_changes_since_last_save"), "0");

  client().send_bytes("SET k v\r\nMULTI\r\nFLUSHALL\r\nEXEC\r\n");
  EXPECT_EQ(client().take(), "OK\nOK\nQUEUED\n[OK]");
  loop().run_until([this] { return info("rdb_changes_since_last_save") == "0"; });
  EXPECT_EQ(client().run_and_wait("DEBUG RELOAD NOSAVE"), "OK");
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(KeyCommands, APatternWithThousandsOfStarsIsAnsweredExactly) {
  std::string pattern;
  for (int star = 0; star < 3000; ++star) pattern += "*?";
  client().run_words({"MSET", std::string(2999, 'a'), "v", std::string(3000, 'b'), "v"});
  EXPECT_EQ(client().run_for_list("KEYS " + pattern), Lines{std::string(3000, 'b')});
}

TEST_F(KeyCommands, SwapdbChecksBothNumbersBeforeTheirRange) {
  EXPECT_EQ(run("SWAPDB x 99"), "-ERR invalid first DB index");
  EXPECT_EQ(run("SWAPDB 99 2147483648"), "-ERR invalid second DB index");
  EXPECT_EQ(run("SWAPDB 0 16"), out_of_range);
  EXPECT_EQ(run("SWAPDB 0 15"), "OK");
  EXPECT_EQ(take_log(), Lines{"SWAPDB 0 15"});
}

TEST_F(KeyCommands, AListThatArrivesByAnyRouteServesABlockedClient) {
  TestClient& waiter = connect();
  waiter.run("SELECT 1");
  for (const char* route : {"MOVE k 1", "COPY k k DB 1", "SWAPDB 0 1"}) {
    run("DEL k");
    run("RPUSH k item");
    EXPECT_EQ(waiter.run("BLPOP k 0"), "");
    run(route);
    EXPECT_EQ(waiter.take(), R"(["k", "item"])") << route;
  }
}

}  // namespace
}  // namespace ebb
