#include "server/http/site.h"

#include <gmock/gmock.h>

#include <deque>

#include "server/engine/engine.h"
#include "server/http/metrics.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using replication::Access;
using replication::Failover;
using replication::FailoverObstacle;
using replication::Fault;
using replication::GroupStatus;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class SiteTest : public ServerTest {
 protected:
  SiteTest() { site_.loaded(); }

  TestClient& visit(bool local = true) {
    return visitors_.emplace_back(loop(), site_.port(), PeerInfo{.local = local});
  }

  std::string exchange(std::string_view request, bool local = true) {
    TestClient& visitor = visit(local);
    visitor.send_bytes(request);
    EXPECT_TRUE(visitor.is_closed());
    return visitor.take_bytes();
  }

  std::string get(const std::string& path) { return exchange("GET " + path + " HTTP/1.1\r\n\r\n"); }
  int status(const std::string& path) { return std::stoi(get(path).substr(9, 3)); }

  std::vector<int> checks() {
    return {status("/healthz"), status("/readyz"), status("/primary"), status("/replica")};
  }

  void become_replica() {
    node().present_status.role = replication::Role::kReplica;
    node().present_status.link = replication::LinkState::kConnected;
  }

  http::EngineMetrics engine_metrics() {
    return
        [this](http::Exposition& page) { http::write_engine_metrics(page, engine().injector()); };
  }

  GroupStatus& join_group() {
    return node().present_status.group.emplace(GroupStatus{
        .name = "shop", .members = {{.address = {"a", 1}, .priority = 100, .self = true}}});
  }

 private:
  std::deque<TestClient> visitors_;
  http::Site site_{loop(), {loop(), configuration(), process().access, node(), engine_metrics()}};
};

TEST_F(SiteTest, ReadsARequestThatComesByteByByte) {
  TestClient& visitor = visit();
  for (const char next : std::string_view("GET /healthz?x=1 HTTP/1.1\r\nHost: a\r\n\r\n")) {
    EXPECT_EQ(visitor.take_bytes(), "");
    visitor.send_bytes({&next, 1});
  }
  EXPECT_THAT(visitor.take_bytes(), StartsWith("HTTP/1.1 200 OK\r\n"));
}

TEST_F(SiteTest, AnswersAClientThatHasClosedItsSendingSide) {
  TestClient& visitor = visit();
  visitor.deliver("GET /metrics HTTP/1.0\r\n\r\n");
  visitor.finish_sending();
  loop().settle();
  EXPECT_THAT(visitor.take_bytes(), HasSubstr("ebb_primary 1\n"));
}

TEST_F(SiteTest, HeadGetsTheLengthAndNoBody) {
  const std::string response = exchange("HEAD /healthz HTTP/1.1\r\n\r\n");
  EXPECT_THAT(response, HasSubstr("Content-Length: 3\r\n"));
  EXPECT_THAT(response, EndsWith("\r\n\r\n"));
}

TEST_F(SiteTest, RefusesWhatItDoesNotServe) {
  EXPECT_EQ(status("/keys"), 404);
  EXPECT_THAT(exchange("POST / HTTP/1.1\r\n\r\n"), StartsWith("HTTP/1.1 405"));
  EXPECT_THAT(exchange("*1\r\n$4\r\nPING\r\n"), StartsWith("HTTP/1.1 400"));
  for (const std::string header :
       {"Content-Length: 5", "Content-Length: 99999999999", "Transfer-Encoding: chunked"}) {
    EXPECT_THAT(exchange("GET / HTTP/1.1\r\n" + header + "\r\n\r\n"), StartsWith("HTTP/1.1 413"));
  }
}

TEST_F(SiteTest, RefusesALongRequestWithoutWaitingForItsEnd) {
  const std::string filler(http::HttpPort::kLongestRequest, 'a');
  EXPECT_THAT(exchange("GET /" + filler), StartsWith("HTTP/1.1 431"));
  EXPECT_THAT(exchange("GET / HTTP/1.1\r\nCookie: " + filler), StartsWith("HTTP/1.1 431"));
}

TEST_F(SiteTest, DropsSlowSendersAndSlowReaders) {
  TestClient& sender = visit();
  TestClient& reader = visit();
  reader.stall(true);
  reader.send_bytes("GET / HTTP/1.1\r\n\r\n");
  advance(http::HttpPort::kTimeLimit.count() - 1);
  sender.send_bytes("GET /");
  EXPECT_FALSE(sender.is_closed() || reader.is_closed());
  advance(1);
  EXPECT_TRUE(sender.is_closed() && reader.is_closed());
}

TEST_F(SiteTest, ProtectedModeKeepsOtherHostsOutUntilThereIsAPassword) {
  EXPECT_THAT(exchange("GET / HTTP/1.1\r\n\r\n", false), StartsWith("HTTP/1.1 403"));
  EXPECT_EQ(run("CONFIG SET requirepass sesame"), "OK");
  const std::string page = exchange("GET / HTTP/1.1\r\n\r\n", false);
  EXPECT_THAT(page, StartsWith("HTTP/1.1 200"));
  EXPECT_THAT(page + get("/metrics"), Not(HasSubstr("sesame")));
}

TEST_F(SiteTest, APrimaryPassesWhileItHoldsCommandsButNotWithoutItsLease) {
  node().present_access = Access::kWait;
  EXPECT_EQ(status("/primary"), 200);
  EXPECT_EQ(status("/readyz"), 503);
  node().present_access = Access::kNoLease;
  EXPECT_EQ(status("/primary"), 503);
}

TEST_F(SiteTest, AReplicaPassesOnlyWhileItStreamsAndServes) {
  node().present_status.role = replication::Role::kReplica;
  node().present_status.link = replication::LinkState::kSyncing;
  EXPECT_THAT(get("/replica"), EndsWith("in a full sync\n"));
  node().present_status.link = replication::LinkState::kConnected;
  EXPECT_EQ(status("/replica"), 200);
  for (const Access access : {Access::kLagging, Access::kUnconfirmed}) {
    node().present_access = access;
    EXPECT_EQ(status("/replica"), 503);
  }
}

TEST_F(SiteTest, AMemberIsReadyOnceInSyncOrIfItNeverCanBe) {
  replication::MemberStatus& self = join_group().members.front();
  EXPECT_EQ(status("/readyz"), 503);
  self.in_sync = true;
  EXPECT_EQ(status("/readyz"), 200);
  self = {.priority = 0, .self = true};
  EXPECT_EQ(status("/readyz"), 200);
}

TEST_F(SiteTest, MeasuresExpiryLagFromTheDeadline) {
  run("SET punctual v PX 10");
  advance(20);
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET late v PX 10");
  advance(510);
  EXPECT_THAT(get("/metrics"), HasSubstr("ebb_expiry_overdue_seconds 0.5\n"));
  run("GET late");

  const std::string page = get("/metrics");
  EXPECT_THAT(page, HasSubstr("ebb_expiry_lag_seconds_bucket{le=\"0.001\"} 1\n"));
  EXPECT_THAT(page, HasSubstr("ebb_expiry_lag_seconds_bucket{le=\"0.25\"} 1\n"));
  EXPECT_THAT(page, HasSubstr("ebb_expiry_lag_seconds_bucket{le=\"1\"} 2\n"));
  EXPECT_THAT(page, HasSubstr("ebb_expiry_lag_seconds_sum 0.501\n"));
  EXPECT_THAT(page, HasSubstr("ebb_expiry_overdue_seconds 0\n"));
}

TEST_F(SiteTest, AProblemIsNamedWithoutTheDataThatItQuotes) {
  node().present_status.role = replication::Role::kReplica;
  node().present_status.link = replication::LinkState::kConnecting;
  node().present_status.problem = "this node has stopped following the Redis: it sent X token:42";
  for (const char* const path : {"/", "/readyz", "/replica"}) {
    const std::string response = get(path);
    EXPECT_THAT(response, HasSubstr("stopped following the Redis (see repl_problem")) << path;
    EXPECT_THAT(response, Not(HasSubstr("token:42"))) << path;
  }
}

TEST_F(SiteTest, UsersTextStaysText) {
  const std::string text = "<b>\"\\\n\xff%";
  GroupStatus& group = join_group();
  group.name = group.members.front().address.host = node().present_status.problem = text;
  group.serving_primary = {text, 1};
  group.members.front().reachable = true;
  group.members.front().fitness = node().present_status.fitness = {Fault::kLogFailure, text};
  group.failover_obstacle = {.reason = text};
  group.failovers = {{.from = {text, 1}, .to = {text, 2}, .cause = text}};
  EXPECT_THAT(run("INFO replication"), Not(HasSubstr("\n\xff")));
  EXPECT_THAT(get("/"), HasSubstr("<h1>Ebb group &#60;b&#62;&#34;"));
  EXPECT_THAT(get("/"), Not(HasSubstr("<b>")));
  EXPECT_THAT(get("/metrics"), HasSubstr(R"(ebb_group_members{group="<b>\"\\%0A%FF%25"} 1)"));
}

TEST_F(SiteTest, RemembersTheLatestPrimariesOutsideAGroupWithNobodyLooking) {
  for (uint16_t port = 1; port <= 31; ++port) {
    node().present_status.primary = {"node", port};
    advance(100);
  }
  const std::string page = get("/");
  EXPECT_LT(page.find("<td>node:30</td><td>node:31</td>"), page.find("<td>node:11</td>"));
  EXPECT_THAT(page, HasSubstr("<td>node:11</td><td>node:12</td>"));
  EXPECT_THAT(page, Not(HasSubstr("<td>node:10</td>")));
  EXPECT_THAT(get("/metrics"), HasSubstr("ebb_failovers_total 30\n"));
}

TEST_F(SiteTest, CountsAGroupsFailoversWithNobodyLooking) {
  GroupStatus& group = join_group();
  for (uint16_t epoch = 1; epoch <= 31; ++epoch) {
    group.epoch = epoch;
    group.serving_primary.reset();
    advance(100);
    group.serving_primary = {"node", 1};
    advance(100);
  }
  EXPECT_THAT(get("/metrics"), HasSubstr("ebb_failovers_total 30\n"));
}

TEST_F(SiteTest, ShowsTheGroupsHistoryLatestFirstThoughItSawNoneOfIt) {
  join_group().failovers = {
      {2, UnixTime(Millis(1000)), {"a", 1}, {"b", 1}, Failover::Kind::kTakeover, "it fell silent"},
      {3, UnixTime(Millis(2500)), {"b", 1}, {"c", 1}, Failover::Kind::kUnfit, "its disk is full"}};
  const std::string page = get("/");
  EXPECT_THAT(page,
              HasSubstr(R"(<td>3</td><td>b:1</td><td>c:1</td><td class="warn">unfit primary)"));
  EXPECT_THAT(page.substr(page.find("its disk is full")), HasSubstr("it fell silent"));
  EXPECT_THAT(get("/metrics"),
              HasSubstr(R"(last_failover_timestamp_seconds{group="shop",kind="unfit"} 2.5)"));
  EXPECT_THAT(run("INFO replication"),
              HasSubstr("group_failover0:epoch=3,time_ms=2500,from=b:1,to=c:1,kind=unfit,"
                        "cause=its disk is full"));
}

TEST_F(SiteTest, APrimaryWhoseDiskFailsIsUnfitButKeepsItsClients) {
  for (const Fault fault :
       {Fault::kLogFailure, Fault::kNoteFailure, Fault::kDiskStall, Fault::kDiskSlow}) {
    node().present_status.fitness = {fault, "its disk: why"};
    EXPECT_THAT(checks(), ElementsAre(503, 503, 200, 503)) << name_of(fault);
    EXPECT_THAT(get("/healthz"), EndsWith("its disk: why\n"));
    EXPECT_THAT(get("/readyz"), EndsWith("its disk: why\n"));
    EXPECT_THAT(get("/"), HasSubstr("unfit: its disk: why"));
  }
}

TEST_F(SiteTest, APrimaryWhoseEngineIsStuckFailsEveryCheck) {
  node().present_status.fitness = {Fault::kEngineStall, "its engine does not answer"};
  EXPECT_THAT(checks(), ElementsAre(503, 503, 503, 503));
  EXPECT_THAT(get("/primary"), EndsWith("its engine does not answer\n"));
}

TEST_F(SiteTest, AnUnfitReplicaGetsNoClientsAndIsHealthyOnlyIfItLoads) {
  become_replica();
  EXPECT_THAT(checks(), ElementsAre(200, 200, 503, 200));
  for (int number = 1; number <= std::to_underlying(replication::kLastFault); ++number) {
    const auto fault = static_cast<Fault>(number);
    node().present_status.fitness = {fault, "the reason"};
    EXPECT_THAT(checks(), ElementsAre(fault == Fault::kLoading ? 200 : 503, 503, 503, 503));
    EXPECT_THAT(get("/replica"), EndsWith("the reason\n"));
    EXPECT_THAT(get("/metrics"),
                HasSubstr("ebb_fault{fault=\"" + std::string(name_of(fault)) + "\"} 1\n"));
  }
}

TEST_F(SiteTest, APrimaryThatMayStayBusyKeepsItsClients) {
  EXPECT_EQ(run("CONFIG SET failover-busy-primary no"), "OK");
  node().present_status.fitness = {Fault::kEngineStall, "its engine does not answer"};
  EXPECT_THAT(checks(), ElementsAre(503, 503, 200, 503));
}

TEST_F(SiteTest, NamesEachMembersFault) {
  join_group().members.push_back(
      {.address = {"b", 1}, .reachable = true, .fitness = {Fault::kDiskStall, "its disk hangs"}});
  EXPECT_THAT(get("/"), HasSubstr("unfit: its disk hangs"));
  EXPECT_THAT(run("INFO replication"), HasSubstr("offset=0,fault=disk_stall"));
}

TEST_F(SiteTest, SaysWhyNoFailoverIsPossible) {
  GroupStatus& group = join_group();
  group.serving_primary = {"a", 1};
  EXPECT_THAT(get("/metrics"), HasSubstr(R"(ebb_group_failover_possible{group="shop"} 1)"));
  EXPECT_THAT(run("INFO replication"), HasSubstr("group_failover_possible:1"));

  group.failover_obstacle = {FailoverObstacle::Kind::kEtcdRefuses, "etcd is over its quota"};
  const std::string metrics = get("/metrics");
  EXPECT_THAT(metrics, HasSubstr(R"(ebb_group_failover_possible{group="shop"} 0)"));
  EXPECT_THAT(metrics, HasSubstr(R"(obstacle="etcd_refuses"} 1)"));
  EXPECT_THAT(metrics, HasSubstr(R"(obstacle="etcd_unreachable"} 0)"));
  EXPECT_THAT(get("/"), HasSubstr("no failover is possible: etcd is over its quota"));
  EXPECT_THAT(run("INFO replication"), HasSubstr("group_failover_obstacle:etcd_refuses"));
}

TEST_F(SiteTest, CommitWaitsAreACumulativeHistogram) {
  replication::CommitWaits& waits = node().present_status.commit_waits;
  for (const Millis wait : {Millis(1), Millis(499), Millis(20'000)}) waits.record(wait);
  waits.pending = Millis(1500);
  const std::string page = get("/metrics");
  for (const char* const line :
       {R"(wait_seconds_bucket{le="0.0005"} 0)", R"(wait_seconds_bucket{le="0.001"} 1)",
        R"(wait_seconds_bucket{le="10"} 2)", R"(wait_seconds_bucket{le="+Inf"} 3)",
        "wait_seconds_sum 20.5", "pending_seconds 1.5"}) {
    EXPECT_THAT(page, HasSubstr("ebb_commit_" + std::string(line) + "\n"));
  }
  EXPECT_THAT(run("INFO replication"), HasSubstr("repl_commits:3"));
}

TEST_F(SiteTest, AWrongClockIsReportedAndFailsNoCheck) {
  node().present_status.clock = {.own_error = Millis(-2500), .agreed = false};
  EXPECT_THAT(get("/metrics"), HasSubstr("ebb_clock_error_seconds -2.5\n"));
  EXPECT_THAT(get("/metrics"), HasSubstr("ebb_clocks_agree 0\n"));
  EXPECT_THAT(get("/"), HasSubstr("clock is 2500 ms behind"));
  EXPECT_THAT(run("INFO replication"), HasSubstr("repl_clock_error_ms:-2500"));
  EXPECT_THAT(checks(), ElementsAre(200, 200, 200, 503));
}

TEST_F(SiteTest, ScrapesGoWithoutAnEngineThatDoesNotAnswerInTime) {
  FakeClock own_clock;
  TestLoop own_loop(own_clock);  // The engine's loop stands still while this one runs.
  http::Scrapes scrapes(own_loop, loop(), engine_metrics(), [] { return "node 1\n"; });
  std::vector<std::string> pages;
  const auto scrape = [&] {
    scrapes.serve([&](const http::Response& response) { pages.push_back(response.body); });
  };
  scrape();
  own_loop.advance(http::Scrapes::kEngineTimeLimit - Millis(1));
  scrape();
  EXPECT_TRUE(pages.empty());
  own_loop.advance(Millis(1));
  scrape();
  ASSERT_EQ(pages.size(), 3);
  EXPECT_THAT(pages, testing::Each(StartsWith("node 1\n")));
  EXPECT_THAT(pages, testing::Each(EndsWith("ebb_engine_answered 0\n")));

  loop().settle();
  own_loop.settle();
  scrape();
  loop().settle();
  own_loop.settle();
  ASSERT_EQ(pages.size(), 4);
  EXPECT_THAT(pages.back(), HasSubstr("ebb_engine_answered 1\n"));
  EXPECT_THAT(pages.back(), HasSubstr("ebb_keys{"));
}

}  // namespace
}  // namespace ebb
