#include <gmock/gmock.h>

#include "server/dispatch/command_table.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/stats.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

// No time passes within a command on the fake clock, so these log everything.
class SlowLogCommand : public ServerTest {
 protected:
  SlowLogCommand() : ServerTest({"--slowlog-log-slower-than", "0"}) {}
};

TEST_F(SlowLogCommand, EntriesComeNewestFirstWithTheirClient) {
  run("CLIENT SETNAME worker");
  run("GET k");
  EXPECT_EQ(run("SLOWLOG GET 1"),
            R"([[1, 1800000000, 0, ["GET", "k"], "127.0.0.1:50000", "worker"]])");
  EXPECT_EQ(run("SLOWLOG GET 0"), "[]");
  EXPECT_THAT(run("SLOWLOG GET -1"), AllOf(StartsWith("[[3, "), HasSubstr("SETNAME")));
  EXPECT_EQ(run("SLOWLOG GET -2"), "-ERR count should be greater than or equal to -1");
}

TEST_F(SlowLogCommand, FollowsItsSettings) {
  run("CONFIG SET slowlog-max-len 3");
  for (int index = 0; index < 10; ++index) run("PING");
  EXPECT_EQ(run("SLOWLOG LEN"), "3");
  for (const char* threshold : {"-1", "1"}) {
    run(fmt::format("CONFIG SET slowlog-log-slower-than {}", threshold));
    EXPECT_EQ(run("SLOWLOG RESET"), "OK");
    run("PING");
    EXPECT_EQ(run("SLOWLOG LEN"), "0");
  }
}

TEST_F(SlowLogCommand, CutsLongCommandsShort) {
  Lines words(40, "member");
  words[0] = "SADD";
  words[1] = std::string(130, 'k');
  client().run_words(words);
  EXPECT_THAT(run("SLOWLOG GET 1"),
              AllOf(HasSubstr('"' + std::string(128, 'k') + "... (2 more bytes)\""),
                    HasSubstr("\"member\", \"... (9 more arguments)\"]")));
}

TEST_F(SlowLogCommand, HasATransactionsCommandsButNotExec) {
  for (const char* command : {"MULTI", "SET k v", "EXEC"}) run(command);
  EXPECT_THAT(run("SLOWLOG GET"), AllOf(HasSubstr("\"SET\""), Not(HasSubstr("EXEC"))));
}

TEST_F(SlowLogCommand, NeitherItNorMonitorShowsAPassword) {
  TestClient& monitor = connect();
  monitor.run("MONITOR");
  for (const char* command : {"CONFIG SET masterauth secret requirepass secret", "AUTH secret",
                              "AUTH default secret", "HELLO 2 AUTH nobody secret"}) {
    run(command);
  }
  const auto hides_them = AllOf(HasSubstr("(redacted)"), Not(HasSubstr("secret")));
  EXPECT_THAT(run("SLOWLOG GET"), hides_them);
  EXPECT_THAT(monitor.take(), hides_them);
}

class MonitorCommand : public ServerTest {
 protected:
  MonitorCommand() {
    client();
    monitor = &connect();
    EXPECT_EQ(monitor->run("MONITOR"), "OK");
  }

  TestClient* monitor;
};

TEST_F(MonitorCommand, ShowsCommandsThatRunButNotAdministrativeOnes) {
  run("CONFIG GET port");
  run("NONSENSE");
  run("GET");
  run("set k \"a\\r\\nb\"");
  EXPECT_EQ(monitor->take(), R"(1800000000.000000 [0 127.0.0.1:50000] "set" "k" "a\r\nb")");
}

TEST_F(MonitorCommand, ShowsATransactionInOrderAndABlockedCommandOnce) {
  connect().run("BLPOP queue 0");
  for (const char* command : {"MULTI", "RPUSH queue a", "EXEC"}) run(command);
  EXPECT_THAT(
      monitor->take(),
      testing::MatchesRegex("[^\n]*BLPOP[^\n]*\n[^\n]*MULTI.\n[^\n]*RPUSH[^\n]*\n[^\n]*EXEC."));
}

TEST_F(MonitorCommand, EndsWithResetAndCannotStartInATransaction) {
  EXPECT_THAT(monitor->run("RESET"), StartsWith("RESET"));
  run("MULTI");
  run("MONITOR");
  EXPECT_EQ(run("EXEC"), "[-ERR MONITOR isn't allowed for DENY BLOCKING client]");
  EXPECT_EQ(monitor->take(), "");
}

using LatencyCommand = ServerTest;

TEST_F(LatencyCommand, ReportsAndForgetsSpikes) {
  run("CONFIG SET latency-monitor-threshold 10");
  process().latency.record("command", 300ms, unix_time(5000));
  process().latency.record("command", 20ms, unix_time(6000));
  process().latency.record("expire-cycle", 10ms, unix_time(7000));
  EXPECT_EQ(run("LATENCY LATEST"), R"([["command", 6, 20, 300], ["expire-cycle", 7, 10, 10]])");
  EXPECT_EQ(run("LATENCY HISTORY command"), "[[5, 300], [6, 20]]");
  EXPECT_THAT(run("LATENCY DOCTOR"),
              HasSubstr("command: 2 recent, averaging 160 ms; the worst ever took 300 ms."));
  EXPECT_EQ(run("LATENCY RESET command nothing"), "1");
  EXPECT_EQ(run("LATENCY HISTORY command"), "[]");
  EXPECT_EQ(run("LATENCY RESET"), "1");
  EXPECT_EQ(run("LATENCY LATEST"), "[]");
}

TEST_F(LatencyCommand, HistogramsAreRunningTotalsAtPowersOfTwo) {
  CommandStats& get = process().stats.commands[process().commands.find_by_name("get")->number];
  for (const auto duration : {1us, 3us, 4us, 100us}) get.record(duration);
  run("CONFIG GET port");
  EXPECT_EQ(connect_resp3().run("LATENCY HISTOGRAM get set nothing"),
            R"({"get": {"calls": 4, "histogram_usec": {1: 1, 4: 3, 131: 4}}})");
  EXPECT_EQ(run("LATENCY HISTOGRAM config"),
            R"(["config|get", ["calls", 1, "histogram_usec", [1, 1]]])");
}

TEST_F(LatencyCommand, TrackingCanBeTurnedOff) {
  run("CONFIG SET latency-tracking no");
  run("GET k");
  EXPECT_EQ(run("LATENCY HISTOGRAM"), "[]");
}

}  // namespace
}  // namespace ebb
