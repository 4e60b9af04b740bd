#include <fmt/core.h>

#include "server/base/secret.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using ConnectionCommands = ServerTest;

TEST_F(ConnectionCommands, PingAndEchoAnswer) {
  EXPECT_EQ(run("PING"), "PONG");
  EXPECT_EQ(run("PING hi"), R"("hi")");
  EXPECT_EQ(run("PING a b"), "-ERR wrong number of arguments for 'ping' command");
  EXPECT_EQ(run("ECHO ''"), R"("")");
}

TEST_F(ConnectionCommands, SelectAffectsOnlyItsConnection) {
  EXPECT_EQ(run("SELECT 15"), "OK");
  run("SET k v");
  EXPECT_EQ(connect().run("EXISTS k"), "0");
  EXPECT_EQ(run("SELECT 16"), "-ERR DB index is out of range");
  EXPECT_EQ(run("SELECT x"), "-ERR value is not an integer or out of range");
  EXPECT_EQ(run("SELECT 4294967296"),
            "-ERR value is out of range, value must between -2147483648 and 2147483647");
  EXPECT_EQ(run("EXISTS k"), "1");
}

TEST_F(ConnectionCommands, NothingRunsAfterQuit) {
  client().send_bytes("MULTI\r\nSET k v\r\nQUIT\r\nEXEC\r\n");
  EXPECT_EQ(client().take(), "OK\nQUEUED\nOK");
  EXPECT_TRUE(client().is_closed());
  EXPECT_EQ(connect().run("EXISTS k"), "0");
}

TEST_F(ConnectionCommands, HelloDescribesTheServerInTheChosenProtocol) {
  const std::string id = run("CLIENT ID");
  const std::string expected = R"({"server": "redis", "version": "7.2.4", "proto": 3, "id": )" +
                               id + R"(, "mode": "standalone", "role": "master", "modules": []})";
  EXPECT_EQ(run("HELLO 3 SETNAME worker"), expected);
  EXPECT_EQ(run("HELLO"), expected);
  EXPECT_EQ(run("CLIENT GETNAME"), R"("worker")");
  become_replica();
  EXPECT_TRUE(run("HELLO 2").ends_with(R"("role", "replica", "modules", []])"));
}

TEST_F(ConnectionCommands, AHelloThatFailsChangesNothing) {
  EXPECT_EQ(run("HELLO 4"), "-NOPROTO unsupported protocol version");
  EXPECT_EQ(run("HELLO x"), "-ERR Protocol version is not an integer or out of range");
  EXPECT_EQ(run("HELLO 3 SETNAME a AUTH default"), "-ERR Syntax error in HELLO option 'AUTH'");
  EXPECT_EQ(run("HELLO 3 SETNAME 'a b'"),
            "-ERR Client names cannot contain spaces, newlines or special characters.");
  EXPECT_TRUE(run("HELLO 3 SETNAME a AUTH nobody x").starts_with("-WRONGPASS "));
  EXPECT_EQ(run("CLIENT GETNAME"), "nil");
  EXPECT_TRUE(run("HELLO").starts_with("["));
}

TEST_F(ConnectionCommands, ResetMakesAConnectionAsIfItWereNew) {
  const auto state = [this] {
    std::string fields;
    const std::string line = run("CLIENT INFO");
    for (const char* name : {" name=", " flags=", " db=", " sub=", " psub=", " ssub=", " resp="}) {
      const size_t start = line.find(name);
      fields += line.substr(start, line.find(' ', start + 1) - start);
    }
    return fields;
  };
  const std::string fresh = state();
  for (const char* command :
       {"HELLO 3 SETNAME old", "SELECT 2", "CLIENT NO-EVICT ON", "CLIENT NO-TOUCH ON", "WATCH k",
        "SET k v", "SUBSCRIBE a", "PSUBSCRIBE b", "SSUBSCRIBE c", "CLIENT REPLY OFF", "MULTI"}) {
    run(command);
  }
  EXPECT_EQ(run("RESET"), "RESET");
  EXPECT_EQ(state(), fresh);
  run("MULTI");
  EXPECT_EQ(run("EXEC"), "[]");
}

TEST_F(ConnectionCommands, ResetEndsMonitoring) {
  run("MONITOR");
  EXPECT_EQ(run("RESET"), "RESET");
  connect().run("SET k v");
  EXPECT_EQ(run("GET k"), R"("v")");
}

TEST_F(ConnectionCommands, WithNoPasswordTheDefaultUserTakesAny) {
  EXPECT_TRUE(run("AUTH x").starts_with("-ERR AUTH <password> called without any password"));
  EXPECT_EQ(run("AUTH default x"), "OK");
  EXPECT_EQ(run("AUTH a b c"), "-ERR syntax error");
}

TEST_F(ConnectionCommands, SettingAPasswordAffectsOnlyLaterConnections) {
  run("CONFIG SET requirepass secret");
  EXPECT_EQ(run("PING"), "PONG");
  EXPECT_EQ(connect().run("PING"), "-NOAUTH Authentication required.");
}

class WithPassword : public ServerTest {
 protected:
  WithPassword() : ServerTest({"--requirepass", "secret"}) {}

  const std::string locked = "-NOAUTH Authentication required.";
  const std::string wrong = "-WRONGPASS invalid username-password pair or user is disabled.";
};

TEST_F(WithPassword, OnlyTheExactPasswordOfTheDefaultUserOpensAConnection) {
  for (const char* words :
       {"''", "secre", "Secret", "secretsecret", R"("secret\x00")", "other secret"}) {
    EXPECT_EQ(run(fmt::format("AUTH {}", words)), wrong) << words;
    EXPECT_EQ(run("GET k"), locked);
  }
  EXPECT_EQ(run("AUTH secret"), "OK");
  EXPECT_TRUE(run("INFO stats").contains("acl_access_denied_auth:6"));
}

TEST_F(WithPassword, AWrongPasswordDoesNotLogOutButResetDoes) {
  EXPECT_EQ(run("AUTH default secret"), "OK");
  EXPECT_EQ(run("AUTH x"), wrong);
  EXPECT_EQ(run("GET k"), "nil");
  run("RESET");
  EXPECT_EQ(run("GET k"), locked);
}

TEST_F(WithPassword, HelloNeedsThePasswordAndCanCarryIt) {
  EXPECT_TRUE(run("HELLO 3").starts_with("-NOAUTH HELLO must be called with the client already"));
  EXPECT_EQ(run("HELLO 3 AUTH default x"), wrong);
  EXPECT_TRUE(run("HELLO 3 AUTH default secret").starts_with("{"));
  EXPECT_EQ(run("GET k"), "nil");
}

TEST(SameSecret, AnEmptySecretMatchesOnlyAnEmptyOffer) {
  EXPECT_TRUE(same_secret("", ""));
  EXPECT_FALSE(same_secret("x", ""));
}

}  // namespace
}  // namespace ebb
