#include <map>

#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class DebugCommand : public ServerTest {
 protected:
  DebugCommand() : ServerTest({"--enable-debug-command", "local", "--appendonly", "yes"}) {}

  std::string digest_after(const Lines& commands) {
    run("FLUSHALL");
    for (const std::string& command : commands) run(command);
    return run("DEBUG DIGEST");
  }

  const std::string zeros = std::string(40, '0');
};

TEST_F(DebugCommand, IsRefusedUnlessEnabledForTheClient) {
  run("CONFIG SET protected-mode no");
  EXPECT_TRUE(connect(/*local=*/false).run("DEBUG DIGEST").starts_with("-ERR DEBUG command not "));
}

TEST_F(DebugCommand, NamesASubcommandThatItLacks) {
  EXPECT_EQ(run("DEBUG segfault"),
            "-ERR unknown subcommand or wrong number of arguments for 'segfault'. Try DEBUG HELP.");
  EXPECT_TRUE(run("DEBUG SLEEP").starts_with("-ERR unknown subcommand or wrong number"));
  EXPECT_TRUE(run("DEBUG HELP").contains("SLEEP <seconds>"));
}

TEST_F(DebugCommand, SleepTakesOnlyASensibleTime) {
  EXPECT_EQ(run("DEBUG SLEEP 0"), "OK");
  EXPECT_EQ(run("DEBUG SLEEP inf"), "-ERR the time must be between 0 and 3600 seconds");
}

TEST_F(DebugCommand, OnlyTheConnectionThatAsksMayCallItFromScriptsAndOnlyItsHarmlessParts) {
  const auto is_refused = [](TestClient& client, const std::string& words) {
    return client.run("EVAL 'return redis.call(unpack(ARGV))' 0 " + words).contains("not allowed");
  };
  EXPECT_TRUE(is_refused(client(), "DEBUG SLEEP 0"));
  run("DEBUG SET-DISABLE-DENY-SCRIPTS 1");
  EXPECT_FALSE(is_refused(client(), "DEBUG SLEEP 0"));
  EXPECT_TRUE(is_refused(client(), "DEBUG POPULATE 1"));
  EXPECT_TRUE(is_refused(client(), "SUBSCRIBE sleep"));
  EXPECT_TRUE(is_refused(connect(), "DEBUG SLEEP 0"));
  run("DEBUG SET-DISABLE-DENY-SCRIPTS 0");
  EXPECT_TRUE(is_refused(client(), "DEBUG SLEEP 0"));
}

TEST_F(DebugCommand, ASamplePushIsNeverPartOfAnotherReply) {
  run("HELLO 3");
  run("DEBUG SET-DISABLE-DENY-SCRIPTS 1");
  EXPECT_EQ(run("EVAL 'redis.setresp(3) return redis.pcall(unpack(ARGV))' 0 DEBUG PROTOCOL push"),
            "-ERR a push cannot be part of another reply");
  run("MULTI");
  run("DEBUG PROTOCOL push");
  EXPECT_EQ(run("EXEC"), "[-ERR a push cannot be part of another reply]");
}

TEST_F(DebugCommand, TheDigestOfNothingIsAllZeros) {
  EXPECT_EQ(digest_after({"SET k v", "DEL k"}), zeros);
  EXPECT_EQ(run("DEBUG DIGEST-VALUE k"), "[" + zeros + "]");
}

TEST_F(DebugCommand, EveryDifferenceInTheDataChangesTheDigest) {
  std::map<std::string, Lines> seen{{zeros, {}}};
  for (const Lines& commands : std::vector<Lines>{{"SET k a"},
                                                  {"SET k b"},
                                                  {"SET a k"},
                                                  {"SET ka ''"},
                                                  {"SET k a", "MOVE k 1"},
                                                  {"SET k a PX 5000"},
                                                  {"SET k a PX 5001"},
                                                  {"MSET k a l b"},
                                                  {"MSET k b l a"},
                                                  {"RPUSH k a"},
                                                  {"RPUSH k a a a"},
                                                  {"RPUSH k a b"},
                                                  {"RPUSH k b a"},
                                                  {"RPUSH k ab"},
                                                  {"SADD k a"},
                                                  {"SADD k a b"},
                                                  {"HSET k a b"},
                                                  {"HSET k b a"},
                                                  {"HSET k a 1 b 2"},
                                                  {"HSET k a 2 b 1"},
                                                  {"ZADD k 0 a"},
                                                  {"ZADD k 1 a"}}) {
    const auto [earlier, is_new] = seen.emplace(digest_after(commands), commands);
    EXPECT_TRUE(is_new) << testing::PrintToString(std::pair(earlier->second, commands));
  }
}

TEST_F(DebugCommand, TheDigestIgnoresEncodingsAndTheOrderOfInsertion) {
  const std::string compact =
      digest_after({"SET s 12", "SADD t 1 2", "HSET h a 1 b 2", "ZADD z 1 a 2 b", "RPUSH l a b"});
  ASSERT_EQ(run("CONFIG SET set-max-intset-entries 0 set-max-listpack-entries 0 "
                "hash-max-listpack-entries 0 zset-max-listpack-entries 0 list-max-listpack-size 1"),
            "OK");
  EXPECT_EQ(digest_after({"LPUSH l b a", "ZADD z 2 b 1 a", "HSET h b 2 a 1", "SADD t 2 1",
                          "SET s 1", "APPEND s 2"}),
            compact);
}

TEST_F(DebugCommand, SeesAnExpiredKeyWithoutDeletingIt) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  const std::string digest = digest_after({"SET k value PX 10"});
  const std::string value_digest = run("DEBUG DIGEST-VALUE k");
  advance(50);
  EXPECT_EQ(run("DEBUG DIGEST-VALUE k"), value_digest);
  EXPECT_TRUE(run("DEBUG OBJECT k").contains(" encoding:embstr serializedlength:6 "));
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
  run("GET k");
  EXPECT_EQ(run("DEBUG OBJECT k"), "-ERR no such key");
}

TEST_F(DebugCommand, PopulateFillsOnlyAbsentKeysAndLogsThem) {
  run("SET key:1 mine");
  EXPECT_EQ(run("DEBUG POPULATE 3"), "OK");
  EXPECT_EQ(run("DEBUG POPULATE 1 padded 8"), "OK");
  EXPECT_EQ(take_log(), (Lines{"SET key:1 mine", "SET key:0 value:0", "SET key:2 value:2",
                               R"(SET padded:0 "value:0\x00")"}));
}

TEST_F(DebugCommand, PopulateRefusesWhatItCouldNotLog) {
  EXPECT_TRUE(run("DEBUG POPULATE 9223372036854775807").starts_with("-ERR DEBUG POPULATE adds "));
  EXPECT_TRUE(run("DEBUG POPULATE 1 k 9223372036854775807").starts_with("-ERR DEBUG POPULATE "));
  become_replica();
  EXPECT_EQ(run("DEBUG POPULATE 1"), "-ERR DEBUG POPULATE needs a primary that is taking writes");
  EXPECT_EQ(run("DBSIZE"), "0");
}

TEST_F(DebugCommand, ReloadingKeepsTheWritesThatWereNotSealedYet) {
  node().holds_commits = true;
  run("SET under-way 1");
  client().deliver("SET unsealed 2\r\n");
  node().holds_commits = false;
  TestClient& other = connect();
  EXPECT_EQ(other.run_and_wait("DEBUG LOADAOF"), "OK");
  EXPECT_EQ(other.run("MGET under-way unsealed"), R"(["1", "2"])");
  EXPECT_EQ(client().take(), "OK\nOK");
}

TEST_F(DebugCommand, ReloadingRebuildsTheSameDataFromTheFiles) {
  for (const char* command : {"DEBUG RELOAD", "DEBUG LOADAOF"}) {
    const std::string digest = digest_after({"SET k v EX 100", "SADD set 1 a", "SREM set a"});
    EXPECT_EQ(client().run_and_wait(command), "OK") << command;
    EXPECT_EQ(run("DEBUG DIGEST"), digest) << command;
  }
  EXPECT_EQ(run("DEBUG RELOAD MERGE"), "-ERR DEBUG RELOAD only supports the NOSAVE option.");
  run("MULTI");
  run("DEBUG RELOAD");
  EXPECT_EQ(run("EXEC"), "[-ERR the data cannot be reloaded inside a transaction]");
}

}  // namespace
}  // namespace ebb
