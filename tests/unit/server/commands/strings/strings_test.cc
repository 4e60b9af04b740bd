#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

class StringCommands : public ServerTest {
 protected:
  StringCommands() : ServerTest({"--proto-max-bulk-len", "1mb"}) {}

  const std::string syntax_error = "-ERR syntax error";
  const std::string not_an_integer = "-ERR value is not an integer or out of range";
  const std::string too_long = "-ERR string exceeds maximum allowed size (proto-max-bulk-len)";
};

TEST_F(StringCommands, KeysAndValuesAreAnyBytesOfAnyLength) {
  for (const size_t size : {0, 1, 44, 45, 1024, 1025, 70'000, 3}) {
    const std::string bytes = std::string("\0\r\n", 3).append(size, 'x').substr(0, size);
    EXPECT_EQ(client().run_words({"SET", "k", bytes}), "OK");
    EXPECT_EQ(client().run_for_text("GET k"), bytes);
    EXPECT_EQ(run("STRLEN k"), std::to_string(size));
    EXPECT_EQ(client().run_words({"SET", bytes, "v"}), "OK");
    EXPECT_EQ(client().run_words({"GETDEL", bytes}), R"("v")");
  }
}

TEST_F(StringCommands, AnAbsentKeyIsNullInBothProtocols) {
  client().send_bytes(encode_command("GET k"));
  EXPECT_EQ(client().take_bytes(), "$-1\r\n");
  TestClient& modern = connect_resp3();
  modern.send_bytes(encode_command("MGET k"));
  EXPECT_EQ(modern.take_bytes(), "*1\r\n_\r\n");
}

TEST_F(StringCommands, SetReplacesAValueOfAnyTypeAndItsDeadline) {
  run("RPUSH k a");
  run("EXPIRE k 9");
  EXPECT_EQ(run("SET k v"), "OK");
  EXPECT_EQ(run("GET k"), R"("v")");
  EXPECT_EQ(run("TTL k"), "-1");
}

TEST_F(StringCommands, SetObeysNxAndXxAndLogsOnlyWhatItDid) {
  EXPECT_EQ(run("SET k 1 XX"), "nil");
  EXPECT_EQ(run("SET k 2 nx"), "OK");
  EXPECT_EQ(run("SET k 3 NX"), "nil");
  EXPECT_EQ(run("SET k 4 XX XX"), "OK");
  EXPECT_EQ(run("SETNX k 5"), "0");
  EXPECT_EQ(run("SETNX other 6"), "1");
  EXPECT_EQ(take_log(), (Lines{"SET k 2", "SET k 4", "SETNX other 6"}));
}

TEST_F(StringCommands, SetWithGetReturnsTheOldValueWhetherOrNotItStores) {
  EXPECT_EQ(run("SET k 1 GET XX"), "nil");
  EXPECT_EQ(run("SET k 2 GET"), "nil");
  EXPECT_EQ(run("SET k 3 GET NX"), R"("2")");
  EXPECT_EQ(run("SET k 4 KEEPTTL GET"), R"("2")");
  EXPECT_EQ(run("GETSET k 5"), R"("4")");
  EXPECT_EQ(take_log(), (Lines{"SET k 2", "SET k 4 KEEPTTL", "SET k 5"}));
}

TEST_F(StringCommands, OptionsThatContradictEachOtherAreRefused) {
  for (const char* command :
       {"SET k v NX XX", "SET k v XX NX", "SET k v EX 1 PX 1", "SET k v EXAT 1 KEEPTTL",
        "SET k v KEEPTTL PXAT 1", "SET k v EX", "SET k v PERSIST", "SET k v EX x what",
        "GETEX k EX 1 PERSIST", "GETEX k PERSIST PX 1", "GETEX k KEEPTTL", "GETEX k NX"}) {
    EXPECT_EQ(run(command), syntax_error) << command;
  }
  EXPECT_EQ(run("SET k v EX x EX 7"), "OK");
  EXPECT_EQ(run("TTL k"), "7");
}

TEST_F(StringCommands, AnotherTypeIsRefusedAndLeftAlone) {
  run("RPUSH k a");
  take_log();
  for (const char* command :
       {"GET k", "SET k v GET", "GETSET k v", "GETDEL k", "GETEX k EX 0", "APPEND k v",
        "SETRANGE k 0 ''", "GETRANGE k 0 1", "STRLEN k", "GETBIT k 0", "SETBIT k 0 1", "INCR k",
        "DECRBY k 1", "INCRBYFLOAT k x"}) {
    EXPECT_TRUE(run(command).starts_with("-WRONGTYPE ")) << command;
  }
  EXPECT_EQ(run("MGET k"), "[nil]");
  EXPECT_EQ(run("LCS absent k"), "-ERR The specified keys must contain string values");
  EXPECT_EQ(take_log(), Lines{});
}

TEST_F(StringCommands, GetdelIsLoggedAsDel) {
  run("SET k v");
  EXPECT_EQ(run("GETDEL k"), R"("v")");
  EXPECT_EQ(run("GETDEL k"), "nil");
  EXPECT_EQ(take_log(), (Lines{"SET k v", "DEL k"}));
}

TEST_F(StringCommands, MsetnxStoresAllOrNothing) {
  EXPECT_EQ(run("MSET a 1 b 2 a 3"), "OK");
  EXPECT_EQ(run("MSETNX c 4 b 5"), "0");
  EXPECT_EQ(run("MSETNX d 6 d 7"), "1");
  EXPECT_EQ(run("MGET a b c d"), R"(["3", "2", nil, "7"])");
  EXPECT_EQ(run("MSET a 1 b"), "-ERR wrong number of arguments for 'mset' command");
  EXPECT_EQ(run("MSETNX e 1 f"), "-ERR wrong number of arguments for 'msetnx' command");
  EXPECT_EQ(take_log(), (Lines{"MSET a 1 b 2 a 3", "MSETNX d 6 d 7"}));
}

TEST_F(StringCommands, CountersStartAtZeroAndRefuseToOverflow) {
  EXPECT_EQ(run("INCR n"), "1");
  EXPECT_EQ(run("DECRBY n 3"), "-2");
  EXPECT_EQ(run("INCRBY n -9223372036854775806"), "-9223372036854775808");
  EXPECT_EQ(run("DECR n"), "-ERR increment or decrement would overflow");
  EXPECT_EQ(run("DECRBY n -9223372036854775808"), "-ERR decrement would overflow");
  EXPECT_EQ(take_log(), (Lines{"INCR n", "DECRBY n 3", "INCRBY n -9223372036854775806"}));
}

TEST_F(StringCommands, CountersTakeOnlyCanonicalIntegers) {
  for (const char* text : {"", " 1", "1 ", "+1", "01", "1.0", "9223372036854775808"}) {
    client().run_words({"SET", "n", text});
    EXPECT_EQ(run("INCR n"), not_an_integer) << text;
    EXPECT_EQ(client().run_words({"INCRBY", "other", text}), not_an_integer) << text;
  }
}

TEST_F(StringCommands, IncrbyfloatIsLoggedAsItsResult) {
  EXPECT_EQ(run("INCRBYFLOAT n 10.5"), R"("10.5")");
  EXPECT_EQ(run("INCRBYFLOAT n 5e3"), R"("5010.5")");
  EXPECT_EQ(run("INCRBYFLOAT n inf"), "-ERR increment would produce NaN or Infinity");
  EXPECT_EQ(run("INCRBYFLOAT n nan"), "-ERR value is not a valid float");
  EXPECT_EQ(take_log(), (Lines{"SET n 10.5 KEEPTTL", "SET n 5010.5 KEEPTTL"}));
}

TEST_F(StringCommands, AppendCreatesAndExtends) {
  EXPECT_EQ(run("APPEND k ''"), "0");
  EXPECT_EQ(run("EXISTS k"), "1");
  EXPECT_EQ(run("APPEND k 1"), "1");
  EXPECT_EQ(run("APPEND k 2"), "2");
  EXPECT_EQ(run("INCR k"), "13");
  EXPECT_EQ(take_log(), (Lines{R"(APPEND k "")", "APPEND k 1", "APPEND k 2", "INCR k"}));
}

TEST_F(StringCommands, SetrangePadsWithZerosAndWritingNothingChangesNothing) {
  EXPECT_EQ(run("SETRANGE k 9999999999 ''"), "0");
  EXPECT_EQ(run("EXISTS k"), "0");
  EXPECT_EQ(run("SETRANGE k 2 cd"), "4");
  EXPECT_EQ(run("SETRANGE k 1 b"), "4");
  EXPECT_EQ(run("SETRANGE k 9 ''"), "4");
  EXPECT_EQ(run("GET k"), R"("\x00bcd")");
  EXPECT_EQ(run("SETRANGE k -1 x"), "-ERR offset is out of range");
  EXPECT_EQ(take_log(), (Lines{"SETRANGE k 2 cd", "SETRANGE k 1 b"}));
}

TEST_F(StringCommands, AStringCannotOutgrowTheBulkLimit) {
  EXPECT_EQ(run("SETRANGE k 9223372036854775807 xx"), too_long);
  EXPECT_EQ(run("SETRANGE k 1048576 x"), too_long);
  EXPECT_EQ(run("SETRANGE k 1048575 x"), "1048576");
  EXPECT_EQ(run("APPEND k x"), too_long);
}

TEST_F(StringCommands, AReplicaTakesAStringThatOnlyItsPrimaryAllows) {
  become_replica();
  ASSERT_TRUE(apply({"SETRANGE k 1048576 x", "APPEND k y"}));
  EXPECT_EQ(run("STRLEN k"), "1048578");
}

TEST_F(StringCommands, BitsAreCountedFromTheTopOfTheFirstByte) {
  run("SET k 1");
  EXPECT_EQ(run("SETBIT k 6 1"), "0");
  EXPECT_EQ(run("SETBIT k 7 0"), "1");
  EXPECT_EQ(run("SETBIT k 16 1"), "0");
  EXPECT_EQ(run("GET k"), R"("2\x00\x80")");
  EXPECT_EQ(run("GETBIT k 16"), "1");
  EXPECT_EQ(run("GETBIT k 8388607"), "0");
  EXPECT_EQ(run("GETBIT absent 0"), "0");
}

TEST_F(StringCommands, SetbitIsAChangeOnlyIfItFlipsTheBitOrLengthensTheString) {
  for (const char* command : {"SETBIT k 0 0", "SETBIT k 1 0", "SETBIT k 8 0"}) run(command);
  EXPECT_EQ(run("SETBIT k 0 2"), "-ERR bit is not an integer or out of range");
  EXPECT_EQ(run("SETBIT k 8388608 1"), "-ERR bit offset is not an integer or out of range");
  EXPECT_EQ(run("GETBIT k -1"), "-ERR bit offset is not an integer or out of range");
  EXPECT_EQ(take_log(), (Lines{"SETBIT k 0 0", "SETBIT k 8 0"}));
}

TEST_F(StringCommands, GetrangeClampsItsIndexes) {
  run("SET k abcdef");
  for (const auto& [range, expected] : std::vector<std::pair<std::string, std::string>>{
           {"0 -1", "abcdef"},
           {"-3 -2", "de"},
           {"4 99", "ef"},
           {"3 2", ""},
           {"6 9", ""},
           {"-99 -98", "a"},
           {"-98 -99", ""},
           {"-9223372036854775808 9223372036854775807", "abcdef"}}) {
    EXPECT_EQ(client().run_for_text("GETRANGE k " + range), expected) << range;
  }
  EXPECT_EQ(run("SUBSTR k 1 2"), R"("bc")");
  EXPECT_EQ(run("GETRANGE absent 0 -1"), R"("")");
  EXPECT_EQ(run("GETRANGE absent 0 x"), not_an_integer);
}

TEST_F(StringCommands, LcsGivesTheSubsequenceItsLengthOrItsRuns) {
  run("MSET a the-tide-turns b high-tide-runs");
  EXPECT_EQ(run("LCS a b"), R"("h-tide-rns")");
  EXPECT_EQ(run("LCS a b LEN"), "10");
  EXPECT_EQ(run("LCS a b IDX MINMATCHLEN 3"), R"(["matches", [[[3, 8], [4, 9]]], "len", 10])");
  EXPECT_EQ(connect_resp3().run("LCS a b IDX WITHMATCHLEN MINMATCHLEN 3"),
            R"({"matches": [[[3, 8], [4, 9], 6]], "len": 10})");
  EXPECT_EQ(run("LCS a absent IDX"), R"(["matches", [], "len", 0])");
  EXPECT_EQ(run("LCS a b IDX LEN"),
            "-ERR If you want both the length and indexes, please just use IDX.");
  EXPECT_EQ(run("LCS a b MINMATCHLEN"), syntax_error);
}

TEST_F(StringCommands, LcsRefusesStringsThatWouldTakeTooLong) {
  client().run_words({"MSET", "a", std::string(511, 'x'), "b", std::string(512, 'x')});
  EXPECT_EQ(run("LCS a a LEN"), "511");
  EXPECT_EQ(run("LCS a b LEN"),
            "-ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
}

}  // namespace
}  // namespace ebb
