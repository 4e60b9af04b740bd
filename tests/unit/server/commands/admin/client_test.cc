#include <gmock/gmock.h>

#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::MatchesRegex;
using testing::Not;
using testing::StartsWith;

// The default connection has the id 1, and later ones count up from there.
class ClientCommand : public ServerTest {
 protected:
  ClientCommand() { client(); }
  std::string listed(std::string_view filter) {
    return client().run_for_text(fmt::format("CLIENT LIST {}", filter));
  }
};

TEST_F(ClientCommand, InfoHasRedisFieldsInRedisOrder) {
  run("SELECT 3");
  run("CLIENT SETNAME worker");
  run("CLIENT SETINFO lib-name redis-py");
  run("CLIENT SETINFO LIB-VER 5.0");
  advance(7000);
  EXPECT_THAT(client().run_for_text("CLIENT INFO"),
              MatchesRegex("id=1 addr=127.0.0.1:50000 laddr=127.0.0.1:6379 fd=10 name=worker age=7 "
                           "idle=0 flags=N db=3 sub=0 psub=0 ssub=0 multi=-1 qbuf=26 "
                           "qbuf-free=[0-9]+ argv-mem=0 multi-mem=0 rbs=[0-9]+ rbp=[0-9]+ obl=0 "
                           "oll=0 omem=0 tot-mem=[0-9]+ events=r cmd=client.info user=default "
                           "redir=-1 resp=2 lib-name=redis-py lib-ver=5.0\n"));
  EXPECT_THAT(connect_resp3().run("CLIENT INFO"), StartsWith("=\"id=2 "));
}

TEST_F(ClientCommand, ListShowsWhatEachConnectionIsDoing) {
  connect().run("SUBSCRIBE a b");
  connect().run("BLPOP queue 0");
  TestClient& queuing = connect();
  for (const char* command : {"CLIENT NO-EVICT on", "CLIENT NO-TOUCH ON", "MULTI", "GET k"}) {
    queuing.run(command);
  }
  connect().run("MONITOR");
  connect();
  advance(2000);
  EXPECT_THAT(listed("ID 2"), HasSubstr("idle=2 flags=P db=0 sub=2"));
  EXPECT_THAT(listed("ID 3"), AllOf(HasSubstr("flags=b"), HasSubstr("cmd=blpop")));
  EXPECT_THAT(listed("ID 4"), AllOf(HasSubstr("flags=xeT"), HasSubstr("multi=1")));
  EXPECT_THAT(listed("ID 5"), HasSubstr("flags=O"));
  EXPECT_THAT(listed("ID 99 6"), HasSubstr("cmd=NULL"));
  EXPECT_EQ(listed("TYPE pubsub"), listed("ID 2"));
  EXPECT_THAT(listed("TYPE normal"), AllOf(StartsWith("id=1 "), Not(HasSubstr("id=2 "))));
  EXPECT_EQ(listed("TYPE replica"), "");
}

TEST_F(ClientCommand, LabelsCannotForgeAFieldAndAnEmptyOneClears) {
  EXPECT_EQ(run("CLIENT SETNAME 'a db=1'"),
            "-ERR Client names cannot contain spaces, newlines or special characters.");
  EXPECT_EQ(run("CLIENT SETINFO lib-ver \"1\\n\""),
            "-ERR lib-ver cannot contain spaces, newlines or special characters.");
  EXPECT_EQ(run("CLIENT SETNAME a"), "OK");
  EXPECT_EQ(run("CLIENT GETNAME"), "\"a\"");
  EXPECT_EQ(run("CLIENT SETNAME ''"), "OK");
  EXPECT_EQ(run("CLIENT GETNAME"), "nil");
}

TEST_F(ClientCommand, BadArgumentsGetRedisErrors) {
  const std::pair<const char*, const char*> cases[] = {
      {"CLIENT", "wrong number of arguments for 'client' command"},
      {"CLIENT MAINT_NOTIFICATIONS ON",
       "unknown subcommand 'MAINT_NOTIFICATIONS'. Try CLIENT HELP."},
      {"CLIENT SETINFO colour red", "Unrecognized option 'colour'"},
      {"CLIENT LIST ID x", "Invalid client ID"},
      {"CLIENT LIST ID", "syntax error"},
      {"CLIENT LIST TYPE x", "Unknown client type 'x'"},
      {"CLIENT KILL 127.0.0.1:1", "No such client"},
      {"CLIENT KILL ID 0", "client-id should be greater than 0"},
      {"CLIENT KILL ID 2 SKIPME", "syntax error"},
      {"CLIENT KILL SKIPME maybe", "syntax error"},
      {"CLIENT KILL USER x", "No such user 'x'"},
      {"CLIENT REPLY x", "syntax error"},
      {"CLIENT NO-TOUCH x", "syntax error"},
      {"CLIENT PAUSE -1", "timeout is negative"},
      {"CLIENT PAUSE 1 x", "CLIENT PAUSE mode must be WRITE or ALL"},
      {"CLIENT UNBLOCK 1 x", "CLIENT UNBLOCK reason should be TIMEOUT or ERROR"},
      {"client pause 1 all x",
       "unknown subcommand or wrong number of arguments for 'pause'. Try CLIENT HELP."},
  };
  for (const auto& [command, error] : cases) EXPECT_EQ(run(command), fmt::format("-ERR {}", error));
}

TEST_F(ClientCommand, KillClosesThoseThatMatchEveryFilter) {
  TestClient& subscriber = connect();
  subscriber.run("SUBSCRIBE a");
  TestClient& first = connect();
  TestClient& second = connect();
  EXPECT_EQ(run("CLIENT KILL ID 2 TYPE normal"), "0");
  EXPECT_EQ(run("CLIENT KILL LADDR 127.0.0.1:1"), "0");
  EXPECT_EQ(run("CLIENT KILL 127.0.0.1:50002"), "OK");
  EXPECT_TRUE(first.is_closed());
  EXPECT_EQ(run("CLIENT KILL TYPE normal USER default"), "1");
  EXPECT_TRUE(second.is_closed());
  EXPECT_FALSE(subscriber.is_closed());
  EXPECT_FALSE(client().is_closed());
}

TEST_F(ClientCommand, KillingOneselfAnswersFirst) {
  EXPECT_EQ(run("CLIENT KILL ID 1"), "0");
  EXPECT_EQ(run("CLIENT KILL ID 1 SKIPME no"), "1");
  EXPECT_TRUE(client().is_closed());
}

TEST_F(ClientCommand, AKilledWaiterTakesNoElement) {
  connect().run("BLPOP queue 0");
  client().send_bytes(encode_command("CLIENT KILL ID 2") + encode_command("RPUSH queue a"));
  EXPECT_EQ(client().take(), "1\n1");
  EXPECT_EQ(run("LLEN queue"), "1");
}

TEST_F(ClientCommand, ReplyMutesAllCommandsOrTheNextOne) {
  EXPECT_EQ(run("CLIENT REPLY SKIP"), "");
  EXPECT_EQ(run("INCR n"), "");
  EXPECT_EQ(run("INCR n"), "2");
  EXPECT_EQ(run("CLIENT REPLY OFF"), "");
  EXPECT_EQ(run("CLIENT REPLY SKIP"), "");
  EXPECT_EQ(run("INCR n") + run("INCR n") + run("NONSENSE"), "");
  EXPECT_EQ(run("CLIENT REPLY ON"), "OK");
  EXPECT_EQ(run("INCR n"), "5");
}

TEST_F(ClientCommand, NoTouchLeavesTheIdleClock) {
  run("SET k v");
  advance(5000);
  run("CLIENT NO-TOUCH ON");
  run("GET k");
  EXPECT_EQ(run("OBJECT IDLETIME k"), "5");
  run("TOUCH k");
  EXPECT_EQ(run("OBJECT IDLETIME k"), "0");
}

TEST_F(ClientCommand, UnblockEndsAWaitAsATimeoutOrAnError) {
  TestClient& waiter = connect();
  EXPECT_EQ(run("CLIENT UNBLOCK 2"), "0");
  waiter.run("BLPOP queue 0");
  EXPECT_EQ(run("CLIENT UNBLOCK 2"), "1");
  EXPECT_EQ(waiter.take(), "nil-array");
  waiter.run("BLPOP queue 0");
  EXPECT_EQ(run("CLIENT UNBLOCK 2 ERROR"), "1");
  EXPECT_EQ(waiter.take(), "-UNBLOCKED client unblocked via CLIENT UNBLOCK");
}

TEST_F(ClientCommand, AWritePauseHoldsWritesAndExpiryButNotReads) {
  run("SET due v PX 10");
  TestClient& writer = connect();
  EXPECT_EQ(run("CLIENT PAUSE 1000 WRITE"), "OK");
  EXPECT_EQ(writer.run("SET k v"), "");
  advance(500);
  EXPECT_EQ(run("CLIENT UNBLOCK 2"), "0");
  EXPECT_EQ(run("MGET k due"), "[nil, nil]");
  EXPECT_EQ(info("expired_keys"), "0");
  EXPECT_EQ(info("blocked_clients"), "1");
  EXPECT_EQ(run("CLIENT UNPAUSE"), "OK");
  EXPECT_EQ(writer.take(), "OK");
  advance(200);
  EXPECT_EQ(info("expired_keys"), "1");
}

TEST_F(ClientCommand, AFullPauseHoldsEverythingUntilItsTimeIsUp) {
  EXPECT_EQ(run("CLIENT PAUSE 100"), "OK");
  EXPECT_EQ(run("PING"), "");
  advance(99);
  EXPECT_EQ(client().take(), "");
  advance(1);
  EXPECT_EQ(client().take(), "PONG");
}

TEST_F(ClientCommand, HelpListsEverySubcommand) {
  EXPECT_THAT(run("CLIENT HELP"),
              AllOf(StartsWith("[CLIENT <subcommand> [<arg> [value] [opt] ...]. Subcommands are:"),
                    HasSubstr("PAUSE milliseconds [WRITE | ALL],"),
                    EndsWith("HELP,     Prints this help.]")));
}

}  // namespace
}  // namespace ebb
