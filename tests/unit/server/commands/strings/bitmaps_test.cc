#include <fmt/core.h>

#include "server/base/random.h"
#include "tests/unit/server/support/server_test.h"

namespace ebb {
namespace {

using Bitmaps = ServerTest;

TEST_F(Bitmaps, CountsAndPositionsAgreeWithLookingAtEachBit) {
  Random random(1);
  std::string string = std::string(20, '\0') + std::string(20, '\xff') + "some other bytes";
  client().run_words({"SET", "k", string});
  for (int round = 0; round < 300; ++round) {
    const size_t first = random.below(string.size() * 8);
    const size_t last = first + random.below(string.size() * 8 - first);
    int ones = 0;
    int64_t found[2] = {-1, -1};
    for (size_t bit = first; bit <= last; ++bit) {
      const int value = string[bit / 8] >> (7 - bit % 8) & 1;
      ones += value;
      if (found[value] < 0) found[value] = static_cast<int64_t>(bit);
    }
    ASSERT_EQ(run(fmt::format("BITCOUNT k {} {} BIT", first, last)), std::to_string(ones));
    for (const int value : {0, 1}) {
      ASSERT_EQ(run(fmt::format("BITPOS k {} {} {} BIT", value, first, last)),
                std::to_string(found[value]));
    }
  }
}

TEST_F(Bitmaps, OnlyAnOpenRangeFindsAZeroPastTheEnd) {
  run(R"(SET k "\xff\xff")");
  EXPECT_EQ(run("BITPOS k 0"), "16");
  EXPECT_EQ(run("BITPOS k 0 1"), "16");
  EXPECT_EQ(run("BITPOS k 0 0 -1"), "-1");
  EXPECT_EQ(run("BITPOS k 0 2"), "-1");
  EXPECT_EQ(run("BITPOS absent 0"), "0");
}

TEST_F(Bitmaps, BitopPadsShortSourcesAndMayOverwriteOne) {
  run("MSET long abcdefghij short c");
  run("EXPIRE short 100");
  EXPECT_EQ(run("BITOP XOR short long short"), "10");
  EXPECT_EQ(run("GET short"), R"("\x02bcdefghij")");
  EXPECT_EQ(run("TTL short"), "-1");
  EXPECT_EQ(run("BITOP AND short long absent"), "10");
  EXPECT_EQ(run("BITCOUNT short"), "0");
  EXPECT_EQ(run("BITOP NOT short absent"), "0");
  EXPECT_EQ(run("EXISTS short"), "0");
}

TEST_F(Bitmaps, TheWidestFieldsWrapSaturateOrFailAtTheirLimits) {
  EXPECT_EQ(run("BITFIELD k SET i64 3 9223372036854775807 INCRBY i64 3 1"),
            "[0, -9223372036854775808]");
  EXPECT_EQ(run("BITFIELD k OVERFLOW SAT INCRBY i64 3 -9223372036854775808 "
                "OVERFLOW FAIL INCRBY i64 3 -1 GET u4 0"),
            "[-9223372036854775808, nil, 1]");
  EXPECT_EQ(run("BITFIELD u OVERFLOW SAT SET u63 #1 -1 GET u63 63"), "[0, 9223372036854775807]");
}

TEST_F(Bitmaps, AStringThatOnlyGrewIsLoggedToo) {
  EXPECT_EQ(run("BITFIELD k OVERFLOW FAIL SET u2 80 9"), "[nil]");
  EXPECT_EQ(run("STRLEN k"), "11");
  EXPECT_EQ(take_log(), Lines{"BITFIELD k OVERFLOW FAIL SET u2 80 9"});
}

TEST_F(Bitmaps, ABadStepStopsAllOfThem) {
  EXPECT_EQ(run("BITFIELD k SET u8 0 1 GET i64 #9223372036854775807"),
            "-ERR bit offset is not an integer or out of range");
  EXPECT_EQ(run("BITFIELD_RO k SET u8 0 1"), "-ERR BITFIELD_RO only supports the GET subcommand");
  EXPECT_EQ(run("EXISTS k"), "0");
}

}  // namespace
}  // namespace ebb
