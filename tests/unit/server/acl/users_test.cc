// Defining users, logging in as them, and the log of denials.

#include "server/config/configuration.h"
#include "tests/unit/server/acl/acl_test.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::EndsWith;
using testing::HasSubstr;
using testing::MatchesRegex;
using testing::Not;
using testing::StartsWith;

// SHA-256 of "abc", from FIPS 180.
constexpr std::string_view kHashOfAbc =
    "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

class AclUsers : public AclTest {
 protected:
  bool logs_in(std::string_view password) {
    return connect().run(fmt::format("AUTH app {}", password)) == "OK";
  }
};

TEST_F(AclUsers, ANewUserIsOffAndHasNothing) {
  set_app("");
  EXPECT_EQ(run("ACL LIST"), R"(["user app off sanitize-payload resetchannels -@all", )"
                             R"("user default on nopass sanitize-payload ~* &* +@all"])");
  run("CONFIG SET acl-pubsub-default allchannels");
  set_app("reset");
  EXPECT_EQ(app_line(), "user app off sanitize-payload &* -@all");
}

TEST_F(AclUsers, AnyOfItsPasswordsLogsInWhileItIsOn) {
  set_app(fmt::format(">one #{}", kHashOfAbc));
  EXPECT_FALSE(logs_in("one"));
  set_app("on");
  EXPECT_TRUE(logs_in("one"));
  EXPECT_TRUE(logs_in("abc"));
  EXPECT_FALSE(logs_in(kHashOfAbc));
  set_app("<abc");
  EXPECT_FALSE(logs_in("abc"));
  set_app("resetpass");
  EXPECT_FALSE(logs_in("one"));
  EXPECT_FALSE(logs_in("''"));
}

TEST_F(AclUsers, GetUserDescribesEveryPart) {
  set_app("on >abc %R~a %W~a %W~b &c +GET '(+set ~d)'");
  EXPECT_EQ(connect_resp3().run("ACL GETUSER app"),
            fmt::format(R"({{"flags": ~["on", "sanitize-payload"], "passwords": ["{}"], )"
                        R"("commands": "-@all +get", "keys": "~a %W~b", "channels": "&c", )"
                        R"("selectors": [{{"commands": "-@all +set", "keys": "~d", )"
                        R"("channels": ""}}]}})",
                        kHashOfAbc));
  EXPECT_EQ(run("ACL GETUSER nobody"), "nil");
}

TEST_F(AclUsers, ARuleReplacesEarlierOnesAboutItsSubject) {
  set_app("+get +config|get +@hash +select|1 -get -config +select -@hash +getex");
  EXPECT_THAT(app_line(), EndsWith(" -@all -get -config +select -@hash +getex"));
}

TEST_F(AclUsers, AUsersLineBuildsTheSameUser) {
  for (const char* rules : {"on >a >b ~k) &(c +@all -@admin +acl|log ( ) (%R~* &* +select|0)",
                            "~a %R~* %W~* ", "skip-sanitize-payload nopass %RW~ +ping|x"}) {
    ASSERT_EQ(set_app(fmt::format("reset {}", rules)), "OK");
    const std::string line = app_line();
    ASSERT_EQ(set_app("reset " + line.substr(std::string_view("user app").size())), "OK") << line;
    EXPECT_EQ(app_line(), line);
  }
}

TEST_F(AclUsers, ABadRuleIsExplainedAndChangesNothing) {
  set_app("+get");
  const std::string before = app_line();
  const std::pair<const char*, const char*> cases[] = {
      {"+nothing", "modifier '+nothing': Unknown command or category name in ACL"},
      {"-@nothing", "Unknown command or category name"},
      {"+config|nothing", "Unknown command or category name"},
      {"-select|0", "Unknown command or category name"},
      {"+config|get|x", "Allowing first-arg of a subcommand is not supported"},
      {"+select|", "Syntax error"},
      {"sometimes", "Syntax error"},
      {"%~a", "Syntax error"},
      {"%", "Syntax error"},
      {"%RR~a", "Syntax error"},
      {R"("~a\nuser b")", "Syntax error"},
      {R"("+select|0 on")", "Syntax error"},
      {R"("&a\x00")", "Syntax error"},
      {"'(~a) +get)'", "Syntax error"},
      {"(on)", "Syntax error"},
      {"(+get ~a", "Unmatched parenthesis in acl selector starting at '(+get'."},
      {"~* ~a", "Try 'resetkeys'"},
      {"&* &a", "Try 'resetchannels'"},
      {"#abc", "must be exactly 64 characters"},
  };
  for (const auto& [rules, error] : cases) {
    EXPECT_THAT(set_app(fmt::format("on {}", rules)), AllOf(StartsWith("-ERR "), HasSubstr(error)));
    EXPECT_EQ(app_line(), before) << rules;
  }
  EXPECT_THAT(run("ACL SETUSER 'a b'"), StartsWith("-ERR Usernames can't contain spaces"));
  EXPECT_EQ(run("ACL SETUSER ''"), "-ERR Usernames can't be empty");
  EXPECT_EQ(run("ACL DELUSER app default"), "-ERR The 'default' user cannot be removed");
  EXPECT_EQ(run("ACL USERS"), R"(["app", "default"])");
}

TEST_F(AclUsers, RulesMayNameCommandsOfRedisThatEbbLacks) {
  EXPECT_EQ(set_app("+@all -cluster +cluster|slots -cluster|reset -module|load"), "OK");
}

TEST_F(AclUsers, NoErrorOrLogShowsAPassword) {
  run("CONFIG SET slowlog-log-slower-than 0");
  TestClient& monitor = connect();
  monitor.run("MONITOR");
  std::string seen;
  for (const char* request :
       {"ACL SETUSER app <hunter2", "ACL SETUSER app #hunter2", "ACL SETUSER app (+get >hunter2)",
        "ACL SETUSER app (>hunter2", "ACL SETUSER app >hunter2", "AUTH app hunter2",
        "HELLO 2 AUTH app hunter2", "ACL DRYRUN app AUTH hunter2", "COMMAND GETKEYS AUTH hunter2",
        "ACL LOG", "ACL LIST", "SLOWLOG GET -1"}) {
    seen += run(request);
  }
  EXPECT_THAT(seen + monitor.take(), AllOf(HasSubstr("(redacted)"), Not(HasSubstr("hunter2"))));
}

TEST_F(AclUsers, TurningTheDefaultUserOffLocksNewConnections) {
  run("ACL SETUSER default off");
  TestClient& late = connect();
  EXPECT_EQ(late.run("PING"), kLoginNeeded);
  EXPECT_THAT(late.run("AUTH default x"), StartsWith("-WRONGPASS"));
  EXPECT_EQ(run("ACL SETUSER default on"), "OK");
  EXPECT_EQ(late.run("PING"), "PONG");
  run("ACL SETUSER default off");
  EXPECT_EQ(late.run("PING"), kLoginNeeded);
}

TEST_F(AclUsers, RequirepassReplacesTheDefaultUsersPasswordsUnlessTheChangeFails) {
  run("ACL SETUSER default >first");
  configuration().observe({"timeout"}, []() -> Status { return failure("no"); });
  EXPECT_THAT(run("CONFIG SET requirepass second timeout 9"), StartsWith("-ERR"));
  EXPECT_EQ(connect().run("PING"), kLoginNeeded);
  EXPECT_EQ(connect().run("AUTH first"), "OK");

  run("CONFIG SET requirepass second");
  EXPECT_THAT(connect().run("AUTH first"), StartsWith("-WRONGPASS"));
  EXPECT_EQ(connect().run("AUTH second"), "OK");
}

TEST_F(AclUsers, CategoriesAreListedWithTheirCommands) {
  EXPECT_EQ(client().run_for_list("ACL CAT").size(), 21);
  EXPECT_THAT(client().run_for_list("ACL CAT Dangerous"),
              AllOf(Contains("keys"), Contains("acl|setuser"), Not(Contains("acl|whoami"))));
  EXPECT_EQ(run("ACL CAT all"), "-ERR Unknown category 'all'");
}

TEST_F(AclUsers, GeneratedPasswordsHaveTheBitsAskedFor) {
  EXPECT_THAT(client().run_for_text("ACL GENPASS"), MatchesRegex("[0-9a-f]{64}"));
  EXPECT_NE(run("ACL GENPASS"), run("ACL GENPASS"));
  EXPECT_EQ(client().run_for_text("ACL GENPASS 9").size(), 3);
  for (const char* bits : {"0", "4097", "x"}) {
    EXPECT_THAT(run(fmt::format("ACL GENPASS {}", bits)), StartsWith("-ERR"));
  }
}

TEST_F(AclUsers, DryRunRefusesWhatItCannotJudge) {
  EXPECT_EQ(run("ACL DRYRUN nobody GET k"), "-ERR User 'nobody' not found");
  EXPECT_EQ(run("ACL DRYRUN default nothing"), "-ERR Command 'nothing' not found");
  EXPECT_EQ(run("ACL DRYRUN default SET k"), "-ERR wrong number of arguments for 'set' command");
}

TEST_F(AclUsers, EachKindOfDenialIsLoggedAndCounted) {
  TestClient& app = app_with("+get +publish +multi");
  const auto latest_after = [&](std::string_view request) {
    app.run(request);
    return run("ACL LOG 1");
  };
  EXPECT_THAT(latest_after("CONFIG GET x"),
              AllOf(HasSubstr(R"("command", "context", "toplevel", "object", "config|get")"),
                    HasSubstr(" cmd=config|get user=app ")));
  EXPECT_THAT(latest_after("PUBLISH c m"), HasSubstr(R"("reason", "channel")"));
  EXPECT_THAT(latest_after("AUTH who x"), HasSubstr(R"("object", "AUTH", "username", "who")"));
  app.run("MULTI");
  EXPECT_THAT(latest_after("GET k"), HasSubstr(R"("key", "context", "multi", "object", "k")"));
  for (const char* kind : {"auth", "cmd", "key", "channel"}) {
    EXPECT_EQ(info(fmt::format("acl_access_denied_{}", kind)), "1") << kind;
  }
  EXPECT_EQ(run("ACL LOG RESET"), "OK");
  EXPECT_EQ(run("ACL LOG"), "[]");
}

TEST_F(AclUsers, TheLogCountsRepeatsWithinAMinuteAndIsBounded) {
  TestClient& app = app_with("+get");
  for (const char* request : {"GET a", "GET b", "GET a"}) app.run(request);
  EXPECT_THAT(run("ACL LOG 1"), AllOf(StartsWith(R"([["count", 2)"), HasSubstr(R"(-id", 0)")));
  advance(60'001);
  run("CONFIG SET acllog-max-len 1");
  app.run("GET a");
  EXPECT_THAT(run("ACL LOG 1"), AllOf(StartsWith(R"([["count", 1)"), HasSubstr(R"(-id", 2)")));
  EXPECT_EQ(run("ACL LOG"), run("ACL LOG 1"));
  app.run("GET " + std::string(100'000, 'k'));
  EXPECT_LT(run("ACL LOG").size(), 10'000);
}

}  // namespace
}  // namespace ebb
