#include "server/sentinel/monitor.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace ebb::sentinel {
namespace {

using namespace std::chrono_literals;
using replication::Fault;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

// The monitor is on c, and a is the primary.
class SentinelMonitorTest : public ::testing::Test {
 protected:
  SentinelMonitorTest() {
    for (const char* const host : {"a", "b", "c"}) {
      group_.members.push_back({.id = host,
                                .address = {host, 1},
                                .sentinel_port = 2,
                                .priority = 100,
                                .in_sync = true,
                                .reachable = true,
                                .linked = true});
    }
    member('a').primary = true;
    member('a').linked = false;
    member('c').self = true;
    group_.serving_primary = member('a').address;
  }

  replication::MemberStatus& member(char host) { return group_.members.at(host - 'a'); }

  std::vector<std::string> after(Millis delay) {
    now_ += delay;
    std::vector<std::string> lines;
    for (const SentinelEvent& event : monitor_.update({.group = group_}, now_)) {
      lines.push_back(fmt::format("{} {}", event.channel, event.message));
    }
    return lines;
  }

  std::string answer(void (GroupView::*describe)(Reply) const) {
    ByteBuffer output;
    (monitor_.view().*describe)(Reply(output, Protocol::kResp2));
    return std::string(output.view());
  }

  replication::GroupStatus group_{
      .name = "g", .epoch = 1, .failover_timeout = 1s, .min_in_sync = 2, .etcd_reachable = true};
  SteadyTime now_;
  Monitor monitor_{"g", now_};
};

TEST_F(SentinelMonitorTest, AnUnfitReplicaIsDownAndNoSuccessor) {
  after(0ms);
  member('b').fitness = member('c').fitness = {Fault::kLogFailure, "its disk is full"};
  EXPECT_THAT(after(1ms),
              ElementsAre("+sdown slave b:1 b 1 @ g a 1", "+sdown slave c:1 c 1 @ g a 1"));
  EXPECT_FALSE(monitor_.view().has_successor());
  EXPECT_THAT(after(250ms), IsEmpty());
  EXPECT_THAT(answer(&GroupView::replicas),
              HasSubstr("s_down,slave\r\n$11\r\ns-down-time\r\n$3\r\n250\r\n"));

  member('b').fitness = {};
  EXPECT_THAT(after(1ms), ElementsAre("-sdown slave b:1 b 1 @ g a 1"));
  EXPECT_TRUE(monitor_.view().has_successor());
}

TEST_F(SentinelMonitorTest, AnUnfitPrimaryIsDownButCanBeReplaced) {
  after(0ms);
  member('a').fitness = {Fault::kEngineStall, "its engine does not answer"};
  EXPECT_THAT(after(1ms), ElementsAre("+sdown master g a 1", "+odown master g a 1 #quorum 2/2"));
  EXPECT_THAT(answer(&GroupView::master), HasSubstr("s_down,master\r\n"));
  EXPECT_TRUE(monitor_.view().has_successor());
  member('a').fitness = {};
  EXPECT_THAT(after(1ms), ElementsAre("-sdown master g a 1", "-odown master g a 1"));
}

TEST_F(SentinelMonitorTest, APrimaryThatOnlyThisNodeMissesIsNotObjectivelyDown) {
  after(0ms);
  group_.serving_primary.reset();
  member('a').reachable = member('c').linked = false;
  EXPECT_THAT(after(1ms), ElementsAre("+sdown master g a 1", "+sdown sentinel a a 2 @ g a 1"));
  member('b').linked = false;
  EXPECT_THAT(after(1ms), ElementsAre("+odown master g a 1 #quorum 2/2"));
}

TEST_F(SentinelMonitorTest, APrimaryThatAnswersButDoesNotServeIsDownAfterATimeout) {
  after(0ms);
  group_.serving_primary.reset();
  EXPECT_THAT(after(1ms), IsEmpty());
  EXPECT_THAT(after(999ms), IsEmpty());
  EXPECT_THAT(after(1ms), ElementsAre("+sdown master g a 1"));
  group_.serving_primary = member('a').address;
  EXPECT_THAT(after(1ms), ElementsAre("-sdown master g a 1", "+reset-master master g a 1"));
}

TEST_F(SentinelMonitorTest, ARecordThatComesAfterItsPrimaryIsNoReboot) {
  after(0ms);
  group_.serving_primary = member('b').address;
  EXPECT_THAT(after(1ms), Contains("+switch-master g a 1 b 1"));
  group_.epoch = 2;
  member('a').primary = false;
  member('b').primary = true;
  EXPECT_THAT(after(1ms), ElementsAre("+new-epoch 2"));
}

TEST_F(SentinelMonitorTest, CkquorumGivesTheNodesReason) {
  after(0ms);
  EXPECT_THAT(answer(&GroupView::check_quorum), HasSubstr("+OK 3 usable"));
  group_.failover_obstacle = {replication::FailoverObstacle::Kind::kEtcdRefuses, "etcd is full"};
  after(1ms);
  EXPECT_EQ(answer(&GroupView::check_quorum),
            "-NOQUORUM 3 usable Sentinels. No failover is possible: etcd is full\r\n");
}

TEST_F(SentinelMonitorTest, WaitsForTheGroupAreBounded) {
  const SteadyTime opened = now_;
  group_.serving_primary.reset();
  member('a').reachable = false;
  after(249ms);
  EXPECT_TRUE(monitor_.is_about_to_know(opened));
  after(1ms);
  EXPECT_FALSE(monitor_.is_about_to_know(opened));
  EXPECT_FALSE(monitor_.check_informed());

  monitor_.loaded(now_);
  after(999ms);
  EXPECT_TRUE(monitor_.is_about_to_know(opened));
  after(1ms);
  EXPECT_FALSE(monitor_.is_about_to_know(opened));
  EXPECT_TRUE(monitor_.check_informed());
}

TEST_F(SentinelMonitorTest, NewSubscribersAreResetForAMinute) {
  EXPECT_THAT(after(0ms), Not(IsEmpty()));
  after(60s);
  EXPECT_TRUE(monitor_.recent_reset());
  after(1ms);
  EXPECT_FALSE(monitor_.recent_reset());
}

}  // namespace
}  // namespace ebb::sentinel
