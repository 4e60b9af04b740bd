#include <gmock/gmock.h>

#include <sstream>

#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::MatchesRegex;
using testing::Not;
using testing::StartsWith;

class InfoCommand : public ServerTest {
 protected:
  Lines sections(std::string_view command) {
    Lines titles;
    std::istringstream text(client().run_for_text(command));
    for (std::string line; std::getline(text, line);) {
      if (line.starts_with("# ")) titles.push_back(line.substr(2, line.size() - 3));
    }
    return titles;
  }

  int64_t number(std::string_view field) { return std::stoll(info(field)); }
};

TEST_F(InfoCommand, SectionsComeOnceEachInRedisOrder) {
  EXPECT_THAT(sections("INFO"),
              ElementsAre("Server", "Clients", "Memory", "Persistence", "Stats", "Replication",
                          "CPU", "Modules", "Errorstats", "Cluster", "Keyspace"));
  EXPECT_EQ(sections("INFO default"), sections("INFO"));
  EXPECT_THAT(sections("INFO keyspace CPU cpu nothing"), ElementsAre("CPU", "Keyspace"));
  EXPECT_EQ(sections("INFO default commandstats latencystats"), sections("INFO all"));
  EXPECT_EQ(sections("INFO everything").size(), 13);
  EXPECT_THAT(sections("INFO nothing"), IsEmpty());
  EXPECT_EQ(connect_resp3().run("INFO cluster"), R"(="# Cluster\r\ncluster_enabled:0\r\n")");
}

TEST_F(InfoCommand, HasWhatClientsLookFor) {
  EXPECT_EQ(info("redis_version"), "7.2.4");
  EXPECT_THAT(info("ebb_version"), MatchesRegex("[0-9]+\\.[0-9]+\\.[0-9]+"));
  EXPECT_THAT(info("run_id"), MatchesRegex("[0-9a-f]{40}"));
  EXPECT_EQ(info("loading"), "0");
  EXPECT_EQ(info("role"), "master");
  EXPECT_EQ(info("maxmemory_policy"), "noeviction");
}

TEST_F(InfoCommand, KeyspaceCountsEachDatabaseThatHasKeys) {
  for (const char* command : {"SET a 1", "SET b 1 EX 10", "SET c 1 EX 30", "SELECT 2", "SET a 1"}) {
    run(command);
  }
  advance(1000);
  EXPECT_EQ(client().run_for_text("INFO keyspace"),
            "# Keyspace\r\ndb0:keys=3,expires=2,avg_ttl=19000\r\n"
            "db2:keys=1,expires=0,avg_ttl=0\r\n");
}

TEST_F(InfoCommand, CommandStatsTellRejectedCallsFromFailedOnes) {
  for (const char* command : {"SET k v", "INCR k", "INCR", "LPOP k", "NONSENSE", "CONFIG GET x"}) {
    run(command);
  }
  EXPECT_EQ(info("cmdstat_incr"),
            "calls=1,usec=0,usec_per_call=0.00,rejected_calls=1,failed_calls=1");
  EXPECT_THAT(info("cmdstat_config|get"), StartsWith("calls=1,"));
  EXPECT_EQ(info("errorstat_ERR"), "count=3");
  EXPECT_EQ(info("errorstat_WRONGTYPE"), "count=1");
  EXPECT_EQ(info("total_error_replies"), "4");
  EXPECT_EQ(info("latency_percentiles_usec_set"), "p50=0.000,p99=0.000,p99.9=0.000");
}

TEST_F(InfoCommand, AnUnblockingErrorIsCountedAsAFailedCall) {
  client();
  connect().run("BLPOP queue 0");
  run("CLIENT UNBLOCK 2 ERROR");
  EXPECT_EQ(info("errorstat_UNBLOCKED"), "count=1");
  EXPECT_THAT(info("cmdstat_blpop"), AllOf(StartsWith("calls=1,"), EndsWith("failed_calls=1")));
}

TEST_F(InfoCommand, ABlockingCommandThatTimesOutIsCountedOnce) {
  connect().run("BLPOP queue 1");
  advance(2000);
  EXPECT_THAT(info("cmdstat_blpop"), AllOf(StartsWith("calls=1,"), EndsWith("failed_calls=0")));
}

TEST_F(InfoCommand, ResetStatZeroesCountersButNotTheServersIdentity) {
  const std::string run_id = info("run_id");
  run("GET missing");
  run("NONSENSE");
  advance(3000);
  EXPECT_EQ(run("CONFIG RESETSTAT"), "OK");
  EXPECT_THAT(
      client().run_for_text("INFO all"),
      AllOf(HasSubstr("keyspace_misses:0"), Not(HasSubstr("cmdstat_get")),
            Not(HasSubstr("errorstat_")), HasSubstr("uptime_in_seconds:3\r"), HasSubstr(run_id)));
}

TEST_F(InfoCommand, RatesFollowTheTraffic) {
  for (int step = 0; step < 30; ++step) {
    run("PING");
    run("PING");
    advance(100);
  }
  EXPECT_EQ(info("instantaneous_ops_per_sec"), "20");
}

TEST_F(InfoCommand, MemoryFollowsTheDataAndRemembersItsPeak) {
  node().present_status.backlog_bytes = 5000;
  const int64_t empty = number("used_memory_dataset");
  run("SETRANGE k 3000000 x");
  EXPECT_GE(number("used_memory_dataset") - empty, 3'000'000);
  EXPECT_EQ(number("mem_not_counted_for_evict") - number("mem_clients_normal"), 5000);
  run("SETRANGE k 9000000 x");
  advance(200);
  run("DEL k");
  EXPECT_EQ(number("used_memory_dataset"), empty);
  EXPECT_GE(number("used_memory_peak"), 9'000'000);
  run("CONFIG SET maxmemory 1536mb");
  EXPECT_EQ(info("maxmemory_human"), "1.50G");
}

TEST_F(InfoCommand, MemoryUsageGrowsWithTheValueAndLeavesNoTrace) {
  run("SET small v");
  run("SETRANGE large 10000 x");
  advance(3000);
  EXPECT_LT(std::stoi(run("MEMORY USAGE small")), 64);
  EXPECT_GT(std::stoi(run("MEMORY USAGE large SAMPLES 0")), 10000);
  EXPECT_EQ(run("MEMORY USAGE missing"), "nil");
  EXPECT_EQ(run("MEMORY USAGE small SAMPLES -1"), "-ERR syntax error");
  EXPECT_EQ(info("keyspace_hits") + info("keyspace_misses"), "00");
  EXPECT_EQ(run("OBJECT IDLETIME small"), "3");
}

TEST_F(InfoCommand, MemoryStatsIsAMapWithAnEntryPerDatabase) {
  run("SET k v");
  EXPECT_THAT(connect_resp3().run("MEMORY STATS"),
              AllOf(StartsWith("{\"peak.allocated\": "), HasSubstr("\"keys.count\": 1,"),
                    HasSubstr("\"db.0\": {\"overhead.hashtable.main\": "), Not(HasSubstr("db.1"))));
}

TEST_F(InfoCommand, TimeIsTheServersClock) {
  advance(1250);
  EXPECT_EQ(run("TIME"), R"(["1800000001", "250000"])");
}

using ConfigCommand = ServerTest;

TEST_F(ConfigCommand, GetIsAMapAndSetIsAllOrNone) {
  EXPECT_EQ(run("CONFIG SET timeout 50 notify-keyspace-events Egx"), "OK");
  EXPECT_EQ(run("CONFIG SET timeout 60 maxmemory x"),
            "-ERR CONFIG SET failed (possibly related to argument 'maxmemory') - argument must be "
            "a memory value");
  EXPECT_EQ(run("CONFIG SET timeout 60 maxmemory"), "-ERR syntax error");
  EXPECT_EQ(run("CONFIG GET timeout"), R"(["timeout", "50"])");
  EXPECT_EQ(connect_resp3().run("CONFIG GET notify-*"), R"({"notify-keyspace-events": "gxE"})");
  EXPECT_EQ(run("CONFIG REWRITE"), "-ERR The server is running without a config file");
}

}  // namespace
}  // namespace ebb
