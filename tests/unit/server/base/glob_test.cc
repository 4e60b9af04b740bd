#include "server/base/glob.h"

#include <gtest/gtest.h>

#include <string>

namespace ebb {
namespace {

TEST(GlobTest, StarsAndQuestionMarksStandForBytes) {
  EXPECT_TRUE(glob_match("*", ""));
  EXPECT_TRUE(glob_match("user:*:n?me", "user:1:2:name"));
  EXPECT_TRUE(glob_match("*ab*abc**", "aabababc"));
  EXPECT_TRUE(glob_match("a?b", std::string_view("a\0b", 3)));
  EXPECT_FALSE(glob_match("?", ""));
  EXPECT_FALSE(glob_match("", "a"));
  EXPECT_FALSE(glob_match("*a", "ab"));
}

TEST(GlobTest, ClassesTakeRangesEitherWayRoundAndNegation) {
  EXPECT_TRUE(glob_match("[a-c][z-x][^0-9]", "byq"));
  EXPECT_TRUE(glob_match("[a\\]]", "]"));
  EXPECT_FALSE(glob_match("[^a]", "a"));
  EXPECT_FALSE(glob_match("[]", "a"));
  EXPECT_FALSE(glob_match("[*]", "a"));
}

TEST(GlobTest, UnfinishedClassOrEscapeEndsWithThePattern) {
  EXPECT_TRUE(glob_match("[ab", "b"));
  EXPECT_FALSE(glob_match("[", "["));
  EXPECT_TRUE(glob_match("a\\", "a\\"));
  EXPECT_TRUE(glob_match("\\*", "*"));
  EXPECT_FALSE(glob_match("\\*", "a"));
}

TEST(GlobTest, CaseCanBeIgnored) {
  EXPECT_FALSE(glob_match("Max[a-n]*", "maxMemory"));
  EXPECT_TRUE(glob_match("Max[a-n]*", "maxMemory", true));
}

TEST(GlobTest, ManyStarsNeitherExplodeNorOverflowTheStack) {
  std::string pattern;
  for (int count = 0; count < 100'000; ++count) pattern += "a*";
  const std::string text(100'050, 'a');
  EXPECT_TRUE(glob_match(pattern, text));
  EXPECT_FALSE(glob_match(pattern + "b", text));
}

}  // namespace
}  // namespace ebb
