#include "server/node_link/log_writer.h"
#include "tests/support/fake_clock.h"
#include "tests/unit/server/scripting/script_test.h"
#include "tests/unit/server/support/fake_node.h"
#include "tests/unit/server/support/test_loop.h"

namespace ebb {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

using Eval = ScriptTest;

TEST_F(Eval, KeysNeedNotBeDeclared) {
  EXPECT_EQ(eval("return redis.call('exists',ARGV[1])", {"x"}), "0");
}

TEST_F(Eval, EffectsAreLoggedAsOneTransaction) {
  run("SADD s only");
  take_log();
  eval(
      "redis.call('spop','s') redis.call('get','k') redis.call('select',2) "
      "redis.call('set','k',1,'px',5)");
  EXPECT_EQ(take_log(), (Lines{"MULTI", "SREM s only", "SELECT 2",
                               fmt::format("SET k 1 PXAT {}", now_millis() + 5), "EXEC"}));
  EXPECT_EQ(run("EXISTS k"), "0");
  eval("return redis.call('get','k')");
  EXPECT_EQ(take_log(), Lines{});
}

TEST_F(Eval, WritesBeforeAnErrorAreKeptAndLogged) {
  take_log();
  EXPECT_THAT(eval("redis.call('set','a',1)\nerror('no')"),
              testing::MatchesRegex("-ERR user_script:2: no script: .{40}, on @user_script:2."));
  EXPECT_EQ(take_log(), (Lines{"MULTI", "set a 1", "EXEC"}));
}

TEST_F(Eval, InsideATransactionItAddsNoSecondMulti) {
  take_log();
  run("MULTI");
  run("SET a 1");
  eval("return redis.call('incr','a')");
  EXPECT_EQ(run("EXEC"), "[OK, 2]");
  EXPECT_EQ(take_log(), (Lines{"MULTI", "SET a 1", "incr a", "EXEC"}));
}

TEST_F(Eval, SetReplKeepsNothingOutOfTheLog) {
  take_log();
  eval("redis.set_repl(redis.REPL_NONE) redis.call('set','a',1)");
  EXPECT_EQ(take_log(), (Lines{"MULTI", "set a 1", "EXEC"}));
}

TEST_F(Eval, ItsReplyWaitsForTheCommit) {
  node().holds_commits = true;
  EXPECT_EQ(eval("return redis.call('incr','n')"), "");
  node().host.committed(node().batches.back()->end().offset);
  loop().settle();
  EXPECT_EQ(client().take(), "1");
}

TEST_F(Eval, BlockedClientsSeeOnlyItsOutcome) {
  TestClient& waiter = connect();
  waiter.run("BLPOP list 0");
  EXPECT_EQ(eval("redis.call('lpush','list','a') return redis.call('lpush','list','b')"), "2");
  EXPECT_EQ(waiter.take(), R"(["list", "b"])");
  EXPECT_EQ(eval("return redis.call('blpop','empty',0)"), "nil");
}

TEST_F(Eval, ASubscriberGetsItsOwnMessageAfterTheReplyAndInItsProtocol) {
  TestClient& subscriber = connect_resp3();
  subscriber.run("SUBSCRIBE news");
  EXPECT_EQ(subscriber.run(R"lua(EVAL "return redis.call('publish','news','x')" 0)lua"),
            "1\n>[\"message\", \"news\", \"x\"]");
}

TEST_F(Eval, MonitorShowsTheScriptAndThenItsCommands) {
  TestClient& monitor = connect();
  monitor.run("MONITOR");
  eval("redis.call('get','k')");
  EXPECT_THAT(monitor.take(), testing::ContainsRegex(R"("EVAL" .*\[0 lua\] "get" "k"$)"));
}

TEST_F(Eval, AWritePauseHoldsOnlyScriptsThatMayWrite) {
  connect().run("CLIENT PAUSE 100 WRITE");
  EXPECT_EQ(run("EVAL_RO 'return 1' 0"), "1");
  EXPECT_EQ(eval("#!lua flags=no-writes\nreturn 2"), "2");
  EXPECT_EQ(eval("return 3"), "");
  advance(101);
  EXPECT_EQ(client().take(), "3");
}

TEST_F(Eval, AFunctionThatGainsWritesAfterItWasQueuedCannotWriteInAPause) {
  define("f", "return 1", "'no-writes'");
  TestClient& queuer = connect();
  queuer.run("MULTI");
  queuer.run("FCALL f 0");
  define("f", "return redis.call('set','k',1)");
  run("CLIENT PAUSE 100 WRITE");
  EXPECT_THAT(queuer.run("EXEC"), StartsWith("[-TRYAGAIN Writes are paused"));
}

TEST_F(Eval, AReplicaRunsItButRefusesItsWrites) {
  run("SET k v");
  become_replica();
  EXPECT_EQ(eval("return redis.call('get','k')"), R"("v")");
  EXPECT_THAT(eval("return redis.call('del','k')"), StartsWith("-READONLY"));
  EXPECT_THAT(eval("#!lua\nreturn 1"), StartsWith("-READONLY"));
}

TEST_F(Eval, AStaleReplicaRunsOnlyWhatAllowsThatAndShowsNoData) {
  become_replica();
  node().present_access = replication::Access::kLinkDown;
  EXPECT_THAT(eval("return 1"), StartsWith("-MASTERDOWN"));
  EXPECT_THAT(eval("#!lua flags=no-writes\nreturn 1"), StartsWith("-MASTERDOWN"));
  const std::string stale = "#!lua flags=no-writes,allow-stale\nreturn redis.call(ARGV[1],'k')";
  EXPECT_EQ(eval(stale, {"echo"}), R"("k")");
  EXPECT_THAT(eval(stale, {"get"}), HasSubstr("on a stale replica"));
}

TEST_F(Eval, OnAStrongReplicaItWaitsForABarrier) {
  run("CONFIG SET replica-read-consistency strong");
  become_replica();
  for (const std::string shebang : {"", "#!lua flags=no-writes,allow-stale\n"}) {
    EXPECT_EQ(eval(shebang + "return redis.call('get','a')"), "");
    ASSERT_TRUE(apply({"APPEND a x"}));
    node().host.barrier_passed(node().barriers_requested, clock().wall(),
                               data_set().log.end().offset);
    loop().settle();
    EXPECT_EQ(client().take(), shebang.empty() ? R"("x")" : R"("xx")");
  }
}

TEST_F(Eval, TellingOfLibrariesIsAStrongReadToo) {
  run("CONFIG SET replica-read-consistency strong");
  become_replica();
  for (const char* const command : {"FUNCTION LIST", "FUNCTION DUMP", "FUNCTION STATS"}) {
    EXPECT_EQ(run(command), "") << command;
    node().host.barrier_passed(node().barriers_requested, clock().wall(),
                               data_set().log.end().offset);
    loop().settle();
    EXPECT_THAT(client().take(), testing::AnyOf(StartsWith("["), StartsWith("\""))) << command;
  }
  node().present_access = replication::Access::kLinkDown;
  EXPECT_THAT(run("FUNCTION LIST"), StartsWith("-MASTERDOWN"));
}

TEST_F(Eval, WhatCannotBeAShaIsRefusedBeforeTheCountOfKeys) {
  EXPECT_THAT(run("EVALSHA short many"), StartsWith("-NOSCRIPT"));
  EXPECT_THAT(run("EVALSHA " + std::string(40, 'a') + " many"), StartsWith("-ERR value is not"));
}

TEST_F(Eval, AboveMaxmemoryOnlyTheFirstWriteIsRefused) {
  run("MSET a 1 b 1");
  run("CONFIG SET maxmemory 1");
  EXPECT_THAT(eval("return redis.call('set','c',1)"), StartsWith("-OOM"));
  EXPECT_THAT(eval("#!lua\nreturn 1"), StartsWith("-OOM"));
  EXPECT_EQ(eval("#!lua flags=allow-oom\nreturn redis.call('set','c',1)"), "OK");
  EXPECT_EQ(eval("redis.call('del','a') return redis.call('set','d',1)"), "OK");
}

TEST_F(Eval, EachCommandIsCheckedAgainstTheCallersAcl) {
  run("RPUSH mine:list a");
  run("ACL SETUSER limited on nopass +eval +get +sort ~mine:*");
  run("AUTH limited any");
  EXPECT_EQ(eval("return redis.call('get','mine:k')"), "nil");
  EXPECT_THAT(eval("return redis.call('get','theirs')"), StartsWith("-ERR ACL failure in script"));
  EXPECT_THAT(eval("return redis.call('del','mine:k')"), StartsWith("-ERR ACL failure in script"));
  EXPECT_THAT(eval("return redis.call('sort','mine:list','by','theirs*')"), HasSubstr("denied"));
  EXPECT_EQ(eval("return {redis.acl_check_cmd('get','mine:k'), redis.acl_check_cmd('get','k')}"),
            "[1, nil]");
}

TEST_F(Eval, WhatItReadsIsTrackedForItsCaller) {
  TestClient& tracker = connect_resp3();
  tracker.run("CLIENT TRACKING on");
  tracker.run_words({"EVAL", "return redis.call('get','read')", "1", "declared"});
  run("MSET declared 1 read 1");
  EXPECT_EQ(tracker.take(), R"(>["invalidate", ["read"]])");
}

TEST_F(Eval, AnErrorIsCountedOnce) {
  eval("return redis.call('select',99)");
  eval("return redis.pcall('select',99)");
  eval("return redis.error_reply('MINE oh')");
  EXPECT_EQ(info("errorstat_ERR"), "count=2");
  EXPECT_EQ(info("errorstat_MINE"), "count=1");
  EXPECT_THAT(info("cmdstat_eval"), HasSubstr("failed_calls=3"));
}

TEST_F(Eval, AScriptInALogIsRefused) {
  become_replica();
  EXPECT_FALSE(apply({"EVAL 'return 1' 0"}));
  EXPECT_THAT(run("GET k"), StartsWith("-LOADING"));
}

TEST_F(Eval, TheCacheEvictsWhatEvalBroughtBeforeWhatWasLoaded) {
  run("CONFIG SET lua-memory-limit 2mb");
  const std::string loaded = client().run_for_text("SCRIPT LOAD 'return 0'");
  eval("return 1");
  for (int number = 2; number < 500; ++number) eval(fmt::format("return {}", number));
  EXPECT_LE(std::stoi(info("used_memory_scripts")), (2 << 20) / 16);
  EXPECT_THAT(run("EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0"), StartsWith("-NOSCRIPT"));
  EXPECT_EQ(run("EVALSHA " + loaded + " 0"), "0");
  for (int number = 2; number < 500; ++number) run(fmt::format("SCRIPT LOAD 'return {}'", number));
  EXPECT_EQ(run("SCRIPT EXISTS " + loaded), "[0]");
}

TEST_F(Eval, ThereIsNoDebugger) {
  EXPECT_EQ(run("SCRIPT DEBUG YES"), "-ERR Ebb does not support the Lua debugger");
  EXPECT_EQ(run("SCRIPT DEBUG NO"), "OK");
}

using Functions = ScriptTest;

TEST_F(Functions, ChangesAreLoggedAndReplayed) {
  take_log();
  define("f", "return 1");
  run("FUNCTION DELETE absent");
  run("FUNCTION DELETE f");
  EXPECT_THAT(take_log(), testing::ElementsAre(StartsWith("FUNCTION LOAD"), "FUNCTION DELETE f"));
  become_replica();
  ASSERT_TRUE(apply(
      {R"lua(FUNCTION LOAD "#!lua name=l\nredis.register_function('g', function() end)")lua"}));
  EXPECT_EQ(info("number_of_functions"), "1");
}

TEST_F(Functions, AFailedLoadOrRestoreChangesNothing) {
  define("f", "return 1");
  const std::string dump = client().run_for_text("FUNCTION DUMP");
  EXPECT_THAT(define("f", "return ("), HasSubstr("Error compiling function"));
  EXPECT_EQ(run("FCALL f 0"), "1");

  run("FUNCTION FLUSH");
  run(R"lua(FUNCTION LOAD "#!lua name=l\nredis.register_function('F', function() return 2 end)")lua");
  EXPECT_EQ(client().run_words({"FUNCTION", "RESTORE", dump, "REPLACE"}),
            "-ERR Function f already exists");
  EXPECT_EQ(run("FCALL f 0"), "2");
  EXPECT_EQ(client().run_words({"FUNCTION", "RESTORE", dump, "FLUSH"}), "OK");
  EXPECT_EQ(run("FCALL f 0"), "1");
  EXPECT_EQ(info("number_of_libraries"), "1");
}

}  // namespace
}  // namespace ebb
