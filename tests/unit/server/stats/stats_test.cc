#include "server/stats/stats.h"

#include <gmock/gmock.h>

#include "server/base/words.h"
#include "server/stats/info_writer.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/monitor_line.h"

namespace ebb {
namespace {

using namespace std::chrono_literals;

TEST(Rates, FollowTheRecentSamplesOnly) {
  Stats stats;
  SteadyTime now;
  const auto run = [&](int samples, uint64_t commands_each) {
    for (int sample = 0; sample < samples; ++sample) {
      stats.total_commands_processed += commands_each;
      stats.sample(now += 100ms);
    }
    return stats.command_rate.per_second();
  };
  EXPECT_EQ(run(1, 50), 0);
  EXPECT_DOUBLE_EQ(run(3, 50), 500);
  EXPECT_DOUBLE_EQ(run(16, 7), 70);
  stats.reset();
  EXPECT_EQ(run(2, 0), 0);
}

TEST(ErrorCounts, GoByFirstWordInABoundedTable) {
  Stats stats;
  for (int index = 0; index < 1000; ++index) {
    stats.count_error("WRONGTYPE Operation");
    stats.count_error("E" + std::to_string(index));
  }
  EXPECT_EQ(stats.total_error_replies, 2000);
  EXPECT_EQ(stats.errors_by_prefix.at("WRONGTYPE"), 1000);
  EXPECT_EQ(stats.errors_by_prefix.size(), 128);
}

TEST(LatencyHistograms, ReportADurationToWithinASixteenth) {
  for (std::chrono::nanoseconds duration = 1ns; duration < 15min; duration += duration / 7 + 1ns) {
    LatencyHistogram histogram;
    histogram.record(duration);
    EXPECT_GE(histogram.percentile(50), duration);
    EXPECT_LE(histogram.percentile(50), duration + duration / 16);
  }
}

TEST(LatencyHistograms, RankDurationsAndHoldTheExtremes) {
  LatencyHistogram histogram;
  for (int index = 0; index < 97; ++index) {
    histogram.record(1023ns);
  }
  histogram.record(-1ns);
  histogram.record(1024ns);
  histogram.record(100h);
  EXPECT_EQ(histogram.count(), 100);
  EXPECT_EQ(histogram.count_below(1024ns), 98);
  EXPECT_EQ(histogram.percentile(0), 0ns);
  EXPECT_EQ(histogram.percentile(98), 1023ns);
  EXPECT_GT(histogram.percentile(100), 15min);
}

TEST(LatencySpikes, KeepTheWorstOfEachRecentSecond) {
  const Settings settings{.latency_monitor_threshold = 10ms};
  LatencyMonitor monitor(settings);
  monitor.record("command", 9ms, unix_time(0));
  EXPECT_THAT(monitor.events(), testing::IsEmpty());
  monitor.record("command", 900ms, unix_time(0));
  for (int second = 1; second <= 200; ++second) {
    monitor.record("command", 30ms, UnixTime(second * 1s));
    monitor.record("command", 10ms, UnixTime(second * 1s + 999ms));
  }
  const LatencyMonitor::SpikeHistory& history = monitor.events().at("command");
  EXPECT_EQ(history.spikes.size(), 160);
  EXPECT_EQ(history.spikes.back().latency, 30ms);
  EXPECT_EQ(history.worst, 900ms);
}

TEST(InfoText, CannotBeForgedByAValue) {
  InfoWriter info;
  info.section("One");
  info.field("host", "::1\r\nrole:master");
  info.field("#a:b", true);
  info.section("Two");
  info.parts("slave0", {{"ip", "x,port=1"}, {"lag", -2}, {"rate", 0.126}});
  EXPECT_EQ(info.text(),
            "# One\r\nhost:::1__role:master\r\n_a_b:1\r\n"
            "\r\n# Two\r\nslave0:ip=x_port_1,lag=-2,rate=0.13\r\n");
}

std::string monitored(std::string_view command) {
  const std::vector<std::string> words = *split_words(command);
  return monitor_line(std::chrono::sys_seconds(5s) + 42us, 3, "a:1",
                      std::vector<std::string_view>(words.begin(), words.end()));
}

TEST(MonitorLines, QuoteEachArgument) {
  EXPECT_EQ(monitored(R"(SET auth "\r\n+OK\xff")"),
            R"(5.000042 [3 a:1] "SET" "auth" "\r\n+OK\xff")");
}

TEST(MonitorLines, HideEveryCredential) {
  for (const char* command :
       {"auth secret", "AUTH secret secret extra", "hello 3 setname n Auth secret secret",
        "hello 9 auth secret", "config set port 1 REQUIREPASS secret",
        "config set masterauth secret", "config set odd sentinel-pass secret",
        "migrate h 1 k 0 5 auth secret copy", "migrate h 1 k 0 5 auth2 secret secret",
        "acl setuser app >secret"}) {
    EXPECT_THAT(monitored(command), testing::HasSubstr("\"(redacted)\""));
    EXPECT_THAT(monitored(command), testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace ebb
