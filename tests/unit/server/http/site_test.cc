#include "server/http/site.h"

#include <gmock/gmock.h>

#include <deque>

#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using replication::Access;
using replication::GroupStatus;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class SiteTest : public ServerTest {
 protected:
  SiteTest() { site_.loaded(); }

  TestClient& visit(bool local = true) {
    return visitors_.emplace_back(loop(), site_.port(), Peer{.local = local});
  }

  std::string exchange(std::string_view request, bool local = true) {
    TestClient& visitor = visit(local);
    visitor.send_bytes(request);
    EXPECT_TRUE(visitor.is_closed());
    return visitor.take_bytes();
  }

  std::string get(const std::string& path) { return exchange("GET " + path + " HTTP/1.1\r\n\r\n"); }
  int status(const std::string& path) { return std::stoi(get(path).substr(9, 3)); }

  GroupStatus& join_group() {
    return node().present_status.group.emplace(GroupStatus{
        .name = "shop", .members = {{.address = {"a", 1}, .priority = 100, .self = true}}});
  }

 private:
  std::deque<TestClient> visitors_;
  http::Site site_{loop(), services()};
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
  for (group.epoch = 1; group.epoch <= 2; ++group.epoch) {
    group.serving_primary = {text, 1};
    advance(100);
  }
  EXPECT_THAT(get("/"), HasSubstr("<h1>Ebb group &#60;b&#62;&#34;"));
  EXPECT_THAT(get("/"), Not(HasSubstr("<b>")));
  EXPECT_THAT(get("/metrics"), HasSubstr(R"(ebb_group_members{group="<b>\"\\%0A%FF%25"} 1)"));
}

TEST_F(SiteTest, RemembersTheLatestFailoversWithNobodyLooking) {
  GroupStatus& group = join_group();
  for (uint16_t epoch = 1; epoch <= 31; ++epoch) {
    group.epoch = epoch;
    group.serving_primary.reset();
    advance(100);
    group.serving_primary = {"node", epoch};
    advance(100);
  }
  const std::string page = get("/");
  EXPECT_LT(page.find("<td>node:30</td><td>node:31</td>"), page.find("<td>node:11</td>"));
  EXPECT_THAT(page, HasSubstr("<td>node:11</td><td>node:12</td>"));
  EXPECT_THAT(page, Not(HasSubstr("<td>node:10</td>")));
  EXPECT_THAT(get("/metrics"), HasSubstr("ebb_failovers_total 30\n"));
}

}  // namespace
}  // namespace ebb
