// What a user's rules allow, and what happens to its clients when they change.

#include "server/dispatch/permissions.h"

#include "server/acl/access_control.h"
#include "server/clients/clients.h"
#include "server/config/configuration.h"
#include "server/dispatch/command_table.h"
#include "tests/support/fake_clock.h"
#include "tests/unit/server/acl/acl_test.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

class Permissions : public AclTest {};

TEST_F(Permissions, ADeniedCommandChangesNothing) {
  TestClient& app = app_with("+get ~*");
  EXPECT_EQ(app.run("SET k v"), "-NOPERM User app has no permissions to run the 'set' command");
  EXPECT_EQ(app.run("GET k"), "nil");
  EXPECT_THAT(info("cmdstat_set"), HasSubstr("rejected_calls=1"));
}

TEST_F(Permissions, TheHandshakeNeedsNoPermission) {
  TestClient& app = app_with("");
  EXPECT_THAT(app.run("HELLO 3"), StartsWith("{"));
  EXPECT_EQ(app.run("RESET"), "RESET");
  EXPECT_EQ(app.run("ACL WHOAMI"), R"("default")");
}

TEST_F(Permissions, LaterRulesOverrideEarlierOnes) {
  app_with("~* +@all -@write +@hash -hdel +config -config|set");
  EXPECT_TRUE(allows("GET k"));
  EXPECT_FALSE(allows("SET k v"));
  EXPECT_TRUE(allows("HSET k f v"));
  EXPECT_FALSE(allows("HDEL k f"));
  EXPECT_TRUE(allows("CONFIG GET x"));
  EXPECT_FALSE(allows("CONFIG SET x y"));
}

TEST_F(Permissions, AFirstArgumentOpensACommandUntilARuleCoversIt) {
  app_with("+select|3 +ping|x");
  EXPECT_TRUE(allows("SELECT 3"));
  EXPECT_FALSE(allows("SELECT 4"));
  EXPECT_TRUE(allows("PING X"));
  EXPECT_FALSE(allows("PING"));
  set_app("-@connection");
  EXPECT_FALSE(allows("SELECT 3"));
}

TEST_F(Permissions, EveryKeyOfARequestMustMatch) {
  TestClient& app = app_with("+@all ~a*");
  EXPECT_EQ(app.run("MSET a1 b a2 b"), "OK");
  for (const char* request : {"MSET a1 v b v", "RENAME a1 b", "ZUNIONSTORE a 2 a b", "GET A",
                              "ZUNIONSTORE b 1 a", "SORT a STORE a STORE b", "OBJECT FREQ b",
                              "BLPOP a b 0", "LMPOP 2 a b LEFT", "WATCH b", "COPY a1 b DB 1"}) {
    EXPECT_EQ(app.run(request), kKeyDenied) << request;
  }
}

TEST_F(Permissions, ReadingAndWritingAreGrantedApart) {
  app_with("+@all %R~r %W~w %R~both %W~bo*");
  for (const char* request :
       {"GET r", "SET w v", "LPUSH w v", "DEL w", "STRLEN w", "EXISTS r w", "COPY r w"}) {
    EXPECT_TRUE(allows(request)) << request;
  }
  // One pattern must grant both: two that each match are not enough.
  for (const char* request :
       {"SET r v", "GET w", "SET w v GET", "LPOP w", "INCR w", "COPY w r", "INCR both"}) {
    EXPECT_FALSE(allows(request)) << request;
  }
}

TEST_F(Permissions, SortFollowsPatternsOnlyForThoseWhoMayReadEveryKey) {
  TestClient& app = app_with("+sort ~list (+get ~*)");
  EXPECT_EQ(app.run("SORT list BY nosort"), "[]");
  EXPECT_THAT(app.run("SORT list BY w*"), StartsWith("-ERR BY option of SORT denied"));
  EXPECT_THAT(app.run("SORT list GET w*"), StartsWith("-ERR GET option of SORT denied"));
  set_app("%R~*");
  EXPECT_EQ(app.run("SORT list BY w* GET w*"), "[]");
}

TEST_F(Permissions, OneSelectorMustAllowTheWholeRequest) {
  TestClient& app = app_with("+mget ~a (+mget +set ~b)");
  EXPECT_EQ(app.run("SET b v"), "OK");
  EXPECT_EQ(app.run("MGET a"), "[nil]");
  EXPECT_EQ(app.run("SET a v"), kKeyDenied);
  EXPECT_EQ(run("ACL DRYRUN app MGET a b"),
            R"("User app has no permissions to access the 'b' key")");
  set_app("clearselectors");
  EXPECT_FALSE(allows("SET b v"));
}

TEST_F(Permissions, ChannelsMatchButPatternsMustBeSpelledAlike) {
  TestClient& app = app_with("+@pubsub &news.?");
  EXPECT_EQ(app.run("PUBLISH news.1 other"), "0");
  EXPECT_EQ(app.run("SPUBLISH news.1 other"), "0");
  for (const char* request : {"PUBLISH other m", "SPUBLISH other m", "SUBSCRIBE news.1 other",
                              "SSUBSCRIBE other", "PSUBSCRIBE news.*"}) {
    EXPECT_EQ(app.run(request), kChannelDenied) << request;
  }
  EXPECT_TRUE(allows("PSUBSCRIBE news.?"));
  EXPECT_TRUE(allows("SUNSUBSCRIBE other"));
}

TEST_F(Permissions, OnlyTheSubscribersOfAWithdrawnChannelAreClosed) {
  TestClient& kept = app_with("+@pubsub &*");
  kept.run("SUBSCRIBE a");
  std::vector<TestClient*> losers;
  for (const char* request : {"SUBSCRIBE a b", "SSUBSCRIBE b", "PSUBSCRIBE a*"}) {
    losers.push_back(&app_with("+@pubsub &*"));
    losers.back()->run(request);
  }
  set_app("resetchannels &a");
  for (const TestClient* loser : losers) EXPECT_TRUE(loser->is_closed());
  EXPECT_EQ(run("PUBLISH a m"), "1");
}

TEST_F(Permissions, ADenialWhileQueueingAbortsTheTransaction) {
  TestClient& app = app_with("+@all ~a");
  app.run("MULTI");
  app.run("SET a v");
  EXPECT_EQ(app.run("SET b v"), kKeyDenied);
  EXPECT_THAT(app.run("EXEC"), StartsWith("-EXECABORT"));
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(Permissions, ExecJudgesEachCommandAgain) {
  TestClient& app = app_with("+@all ~* &*");
  for (const char* request : {"MULTI", "SET a v", "SET b v"}) app.run(request);
  set_app("resetkeys ~a");
  EXPECT_THAT(app.run("EXEC"), AllOf(StartsWith("[OK, -NOPERM ACLs rules changed"),
                                     EndsWith("no permission to touch the specified keys]")));
  EXPECT_EQ(run("KEYS *"), R"(["a"])");
}

TEST_F(Permissions, ABlockedClientIsJudgedAgainAndTheNextOneServed) {
  TestClient& app = app_with("+@all ~*");
  TestClient& next = connect();
  app.run("BLPOP jobs 0");
  next.run("BLPOP jobs 0");
  set_app("resetkeys");
  run("RPUSH jobs one");
  EXPECT_EQ(app.take(), kKeyDenied);
  EXPECT_EQ(next.take(), R"(["jobs", "one"])");
  EXPECT_EQ(app.run("PING"), "PONG");
}

TEST_F(Permissions, RemovingAUserClosesItsClientsButTurningItOffDoesNot) {
  TestClient& app = app_with("+@all ~*");
  set_app("off");
  EXPECT_EQ(app.run("PING"), "PONG");
  app.run("BLPOP jobs 0");
  EXPECT_EQ(run("ACL DELUSER app app nobody"), "1");
  EXPECT_TRUE(app.is_closed());
}

TEST_F(Permissions, AUserThatRemovesItselfRunsNothingMore) {
  TestClient& app = app_with("+acl +multi +exec +set ~*");
  for (const char* request : {"MULTI", "ACL DELUSER app", "SET k v"}) app.run(request);
  EXPECT_EQ(app.run("EXEC"), fmt::format("[1, {}]", kLoginNeeded));
  EXPECT_TRUE(app.is_closed());
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(Permissions, ClientsAreListedAndKilledByUser) {
  TestClient& app = app_with("+@all");
  TestClient& other = connect();
  EXPECT_THAT(app.run("CLIENT INFO"), HasSubstr(" user=app "));
  EXPECT_EQ(run("CLIENT KILL USER nobody"), "-ERR No such user 'nobody'");
  EXPECT_EQ(run("CLIENT KILL USER app"), "1");
  EXPECT_TRUE(app.is_closed());
  EXPECT_FALSE(other.is_closed());
}

TEST_F(Permissions, AScriptsDenialIsWordedAndLoggedAsSuch) {
  app_with("+get ~a");
  const Client& app = *process().clients.all().rbegin()->second;
  const std::vector<std::string_view> request{"get", "b"};
  const Command& get = *process().commands.find(request);
  EXPECT_FALSE(is_permitted(app, get, request));
  EXPECT_EQ(run("ACL LOG"), "[]");
  const Authorizer authorizer(configuration().settings(), clock(), process().stats,
                              process().access.denials());
  EXPECT_EQ(authorizer.check(app, get, request, acl::Context::kScript).error().message,
            "ERR ACL failure in script: No permissions to access a key");
  EXPECT_THAT(run("ACL LOG"), HasSubstr(R"("context", "lua", "object", "b")"));
}

TEST_F(Permissions, ANodeNeedsAUserThatMayReplicate) {
  run("ACL SETUSER default >root");
  run("ACL SETUSER node on >secret +psync +replconf");
  set_app("on >secret +@all -psync");
  const auto gate = process().access.replica_gate();
  EXPECT_TRUE(gate->admits("node", "secret", false));
  EXPECT_TRUE(gate->admits("", "root", false));
  EXPECT_FALSE(gate->admits("node", "root", true));
  EXPECT_FALSE(gate->admits("node", "", true));
  EXPECT_FALSE(gate->admits("", "", true));
  EXPECT_FALSE(gate->admits("app", "secret", true));

  run("ACL SETUSER node resetpass");
  EXPECT_TRUE(process().access.replica_gate()->retains("node", "secret"));
  run("ACL SETUSER node -replconf");
  EXPECT_FALSE(process().access.replica_gate()->retains("node", "secret"));
}

TEST_F(Permissions, ProtectedModeFollowsTheDefaultUsersPassword) {
  const auto lets_others_in = [this] {
    const bool served = !connect(/*local=*/false).is_closed();
    EXPECT_EQ(process().access.replica_gate()->admits("", "root", false), served);
    return served;
  };
  set_app("on >secret +@all");
  EXPECT_FALSE(lets_others_in());
  run("ACL SETUSER default >root");
  EXPECT_TRUE(lets_others_in());
  run("ACL SETUSER default nopass");
  EXPECT_FALSE(lets_others_in());
  run("CONFIG SET protected-mode no");
  EXPECT_TRUE(lets_others_in());
}

}  // namespace
}  // namespace ebb
