#include <fmt/core.h>

#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class ExpireCommands : public ServerTest {
 protected:
  ExpireCommands() {
    advance(1000 - now_millis() % 1000);
    run("SET k v");
    take_log();
  }

  std::string millis_in(int64_t seconds) const {
    return std::to_string(now_millis() + seconds * 1000);
  }
  std::string seconds_in(int64_t seconds) const {
    return std::to_string(now_millis() / 1000 + seconds);
  }
  static std::string invalid_time(std::string_view command) {
    return fmt::format("-ERR invalid expire time in '{}' command", command);
  }
};

TEST_F(ExpireCommands, EveryFormOfExpireIsLoggedAsOneAbsoluteDeadline) {
  for (const std::string& command :
       Lines{"EXPIRE k 9", "PEXPIRE k 9000 XX", "EXPIREAT k " + seconds_in(9),
             "PEXPIREAT k " + millis_in(9), "GETEX k EX 9", "GETEX k PX 9000",
             "GETEX k EXAT " + seconds_in(9), "GETEX k PXAT " + millis_in(9)}) {
    EXPECT_EQ(run(command), command.starts_with("GETEX") ? R"("v")" : "1") << command;
    EXPECT_EQ(run("PTTL k"), "9000") << command;
    EXPECT_EQ(take_log(), Lines{"PEXPIREAT k " + millis_in(9)}) << command;
  }
}

TEST_F(ExpireCommands, EveryFormOfSetIsLoggedAsOneAbsoluteDeadline) {
  for (const std::string& command :
       Lines{"SET k v EX 9", "SET k v XX PX 9000 GET", "SET k v EXAT " + seconds_in(9),
             "SET k v PXAT " + millis_in(9), "SETEX k 9 v", "PSETEX k 9000 v"}) {
    run(command);
    EXPECT_EQ(run("PTTL k"), "9000") << command;
    EXPECT_EQ(take_log(), Lines{"SET k v PXAT " + millis_in(9)}) << command;
  }
}

TEST_F(ExpireCommands, AskingTellsNoKeyFromNoDeadline) {
  for (const std::string command : {"TTL", "PTTL", "EXPIRETIME", "PEXPIRETIME"}) {
    EXPECT_EQ(run(command + " absent"), "-2");
    EXPECT_EQ(run(command + " k"), "-1");
  }
  run("EXPIRE k 9");
  EXPECT_EQ(run("EXPIRETIME k"), seconds_in(9));
  EXPECT_EQ(run("PEXPIRETIME k"), millis_in(9));
}

TEST_F(ExpireCommands, TtlIsRoundedToTheNearestSecond) {
  run("PEXPIRE k 1500");
  EXPECT_EQ(run("TTL k"), "2");
  advance(1);
  EXPECT_EQ(run("TTL k"), "1");
  advance(1000);
  EXPECT_EQ(run("TTL k"), "0");
}

TEST_F(ExpireCommands, ConditionsTreatNoDeadlineAsTheLatest) {
  EXPECT_EQ(run("EXPIRE absent 9"), "0");
  EXPECT_EQ(run("EXPIRE k 9 XX"), "0");
  EXPECT_EQ(run("EXPIRE k 9 GT"), "0");
  EXPECT_EQ(run("EXPIRE k 9 XX LT"), "0");
  EXPECT_EQ(take_log(), Lines{});
  EXPECT_EQ(run("EXPIRE k 9 LT"), "1");
  run("PERSIST k");
  EXPECT_EQ(run("EXPIRE k 9 NX"), "1");
}

TEST_F(ExpireCommands, AllConditionsMustHold) {
  run("SET k v EX 100");
  for (const char* refused : {"50 XX GT", "100 GT", "100 LT", "200 LT", "50 NX", "-1 GT"}) {
    EXPECT_EQ(run(fmt::format("EXPIRE k {}", refused)), "0") << refused;
  }
  EXPECT_EQ(run("TTL k"), "100");
  EXPECT_EQ(run("EXPIRE k 101 XX GT"), "1");
  EXPECT_EQ(run("EXPIRE k 99 xx lt"), "1");
}

TEST_F(ExpireCommands, BadConditionsAreReportedBeforeABadNumber) {
  EXPECT_EQ(run("EXPIRE k x soon"), "-ERR Unsupported option soon");
  EXPECT_EQ(run("EXPIRE k x NX GT"),
            "-ERR NX and XX, GT or LT options at the same time are not compatible");
  EXPECT_EQ(run("EXPIRE k x LT GT"), "-ERR GT and LT options at the same time are not compatible");
  EXPECT_EQ(run("EXPIRE k x"), "-ERR value is not an integer or out of range");
}

TEST_F(ExpireCommands, ATimeThatOverflowsIsRefusedAndChangesNothing) {
  EXPECT_EQ(run("SET k new PX 9223372036854775800"), invalid_time("set"));
  EXPECT_EQ(run("SET k new EXAT 9223372036854776"), invalid_time("set"));
  EXPECT_EQ(run("SETEX k 9223372036854775 new"), invalid_time("setex"));
  EXPECT_EQ(run("GETEX k PX 9223372036854775807"), invalid_time("getex"));
  EXPECT_EQ(run("EXPIRE k 18446744073709600"), invalid_time("expire"));
  EXPECT_EQ(run("EXPIREAT k -9223372036854776"), invalid_time("expireat"));
  EXPECT_EQ(run("PEXPIRE k 9223372036854775807"), invalid_time("pexpire"));
  EXPECT_EQ(run("GET k"), R"("v")");
  EXPECT_EQ(run("TTL k"), "-1");
}

TEST_F(ExpireCommands, SetAndGetexRefuseATimeThatIsNotPositive) {
  EXPECT_EQ(run("SET k new EX 0"), invalid_time("set"));
  EXPECT_EQ(run("PSETEX k -1 new"), invalid_time("psetex"));
  EXPECT_EQ(run("GETEX k PXAT 0"), invalid_time("getex"));
  EXPECT_EQ(run("GETEX absent PXAT 0"), "nil");
  EXPECT_EQ(take_log(), Lines{});
}

TEST_F(ExpireCommands, ALifetimeHasNoCap) {
  run("EXPIRE k 9000000000");
  EXPECT_EQ(run("TTL k"), "9000000000");
  run("PEXPIREAT k 9223372036854775807");
  advance(1000);
  EXPECT_EQ(run("PEXPIRETIME k"), "9223372036854775807");
  EXPECT_EQ(run("EXPIRETIME k"), "9223372036854776");
}

TEST_F(ExpireCommands, ADeadlineThatHasPassedIsADeletion) {
  record_events();
  for (const std::string& command : Lines{"EXPIRE k 0", "PEXPIRE k -9223372036854775808",
                                          "PEXPIREAT k " + millis_in(0), "GETEX k EXAT 1"}) {
    run("SET k v");
    run(command);
    EXPECT_EQ(take_log(), (Lines{"SET k v", "DEL k"})) << command;
    EXPECT_EQ(take_events(), (Lines{"set k", "del k"})) << command;
  }
}

TEST_F(ExpireCommands, ATimerThatIsSetTooLateFiresAtOnce) {
  record_events();
  EXPECT_EQ(run("SET k late PXAT 1"), "OK");
  EXPECT_EQ(take_log(), (Lines{"SET k late PXAT 1", "DEL k"}));
  EXPECT_EQ(take_events(), (Lines{"set k", "expire k", "expired k"}));
}

TEST_F(ExpireCommands, SetLeavesAKeyThatIsBornDueToWhoeverFindsIt) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  run("SET k late PXAT 1");
  EXPECT_EQ(run("DBSIZE"), "1");
  record_events();
  EXPECT_EQ(run("DEL k"), "0");
  EXPECT_EQ(take_events(), Lines{"expired k"});
}

TEST_F(ExpireCommands, PersistIsLoggedOnlyIfThereWasADeadline) {
  for (const char* command : {"PERSIST k", "GETEX k PERSIST"}) {
    run("EXPIRE k 9");
    take_log();
    run("GETEX k");
    EXPECT_EQ(run("TTL k"), "9");
    run(command);
    run(command);
    EXPECT_EQ(take_log(), Lines{"PERSIST k"});
    EXPECT_EQ(run("PERSIST k"), "0");
  }
  advance(10'000);
  EXPECT_EQ(run("GET k"), R"("v")");
}

TEST_F(ExpireCommands, ChangingAValueKeepsItsDeadlineAndReplacingItDoesNot) {
  const auto ttl_after = [this](const char* command) {
    run("SET k 1 EX 9");
    run(command);
    return run("TTL k");
  };
  for (const char* command :
       {"INCR k", "INCRBYFLOAT k 1", "APPEND k 0", "SETRANGE k 2000 x", "SET k v KEEPTTL"}) {
    EXPECT_EQ(ttl_after(command), "9") << command;
  }
  for (const char* command : {"SET k v", "SET k v XX", "GETSET k v", "MSET k v"}) {
    EXPECT_EQ(ttl_after(command), "-1") << command;
  }
}

TEST_F(ExpireCommands, TheTargetOfARenameOrCopyLosesItsOwnDeadline) {
  for (const char* command : {"COPY k b REPLACE", "RENAME k b"}) {
    run("SET b 2 EX 99");
    run(command);
    EXPECT_EQ(run("TTL b"), "-1") << command;
  }
  advance(100'000);
  EXPECT_EQ(run("GET b"), R"("v")");
}

TEST_F(ExpireCommands, TheDeadlineOfTheSourceTravelsAndStillFires) {
  run("EXPIRE k 9");
  run("RENAME k renamed");
  run("COPY renamed copied");
  run("MOVE renamed 1");
  run("SWAPDB 1 2");
  take_log();
  advance(9000);
  EXPECT_EQ(take_log(), Lines{});
  advance(1);
  EXPECT_EQ(take_log(), (Lines{"DEL copied", "SELECT 2", "DEL renamed"}));
}

}  // namespace
}  // namespace ebb
