#include "server/base/numbers.h"

#include <gtest/gtest.h>

#include <bit>
#include <cmath>

#include "server/base/random.h"

namespace ebb {
namespace {

using namespace std::string_view_literals;

TEST(NumbersTest, IntegersMustBeCanonical) {
  EXPECT_EQ(parse_integer("0"), 0);
  EXPECT_EQ(parse_integer("-9223372036854775808"), INT64_MIN);
  EXPECT_EQ(parse_integer("9223372036854775807"), INT64_MAX);
  for (const auto text : {""sv, "-"sv, "-0"sv, "00"sv, "01"sv, "+1"sv, " 1"sv, "1 "sv, "1\0"sv,
                          "1.0"sv, "9223372036854775808"sv, "-9223372036854775809"sv}) {
    EXPECT_EQ(parse_integer(text), std::nullopt) << text;
  }
}

TEST(NumbersTest, FloatsTakeTheSpellingsOfTheCLibrary) {
  const std::pair<std::string_view, double> cases[] = {
      {"1.5", 1.5}, {"+1.5", 1.5},      {".5", 0.5},         {"5.", 5},
      {"1E3", 1e3}, {"+inf", HUGE_VAL}, {"-INF", -HUGE_VAL}, {"infinity", HUGE_VAL},
      {"0x10", 16}, {"007", 7}};
  for (const auto& [text, number] : cases) {
    EXPECT_EQ(parse_double(text), number) << text;
    EXPECT_EQ(parse_long_double(text), number) << text;
  }
  EXPECT_EQ(parse_double("5e-324"), 5e-324);
}

TEST(NumbersTest, FloatsRefuseNanSpacesAndWhatIsOutOfRange) {
  for (const auto text :
       {""sv, "nan"sv, "-nan"sv, " 1"sv, "1 "sv, "1\0"sv, "1e"sv, "1e9999"sv, "1e-9999"sv}) {
    EXPECT_EQ(parse_double(text), std::nullopt) << text;
    EXPECT_EQ(parse_long_double(text), std::nullopt) << text;
  }
  EXPECT_EQ(parse_double("1e400"), std::nullopt);
}

TEST(NumbersTest, LooseFloatsTakeSpacesNothingAndOptionallyOverflow) {
  EXPECT_EQ(parse_loose_double(" 1.5", OutOfRange::kFail), 1.5);
  EXPECT_EQ(parse_loose_double("", OutOfRange::kFail), 0);
  EXPECT_EQ(parse_loose_double("1e999", OutOfRange::kRound), HUGE_VAL);
  EXPECT_EQ(parse_loose_double("1e999", OutOfRange::kFail), std::nullopt);
  EXPECT_EQ(parse_loose_double("1 ", OutOfRange::kRound), std::nullopt);
  EXPECT_EQ(parse_loose_double("nan", OutOfRange::kRound), std::nullopt);
}

TEST(NumbersTest, DoublesHaveAnExponentOnlyWhereRedisWritesOne) {
  const std::pair<double, std::string_view> cases[] = {
      {0.0, "0"},
      {-0.0, "-0"},
      {-HUGE_VAL, "-inf"},
      {0.1, "0.1"},
      {-1234.5678, "-1234.5678"},
      {1e18, "1000000000000000000"},
      {1e19, "1e+19"},
      {1.2345678901234567e22, "12345678901234568000000"},
      {0.000001, "0.000001"},
      {1e-7, "1e-7"},
      {0.00012345, "1.2345e-4"},
      {0.0012345678, "0.0012345678"},
      {12345.1234567, "1.23451234567e+4"},
      {-1.7976931348623157e308, "-1.7976931348623157e+308"}};
  for (const auto& [number, text] : cases) EXPECT_EQ(NumberText(number).view(), text);
}

TEST(NumbersTest, EveryDoubleReadsBackAsItself) {
  Random random(1);
  for (int round = 0; round < 20'000; ++round) {
    const double number = round % 2 == 0
                              ? std::bit_cast<double>(random.next())
                              : std::ldexp(static_cast<double>(random.next()), round % 120 - 90);
    if (std::isnan(number)) continue;
    ASSERT_EQ(parse_double(NumberText(number).view()), number);
  }
}

TEST(NumbersTest, LongDoublesHaveNoExponentOrTrailingZeros) {
  EXPECT_EQ(format_long_double(10.5L + 0.1L), "10.6");
  EXPECT_EQ(format_long_double(5e20L), "500000000000000000000");
  EXPECT_EQ(format_long_double(-1e-30L), "0");
  EXPECT_EQ(format_long_double(1e4932L).size(), 4933);
}

}  // namespace
}  // namespace ebb
