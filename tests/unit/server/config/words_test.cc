#include "server/base/words.h"

#include <gmock/gmock.h>

namespace ebb {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Optional;

TEST(Words, AreSeparatedByAnyWhiteSpace) {
  EXPECT_THAT(split_words("  set\tkey  value\r\n"), Optional(ElementsAre("set", "key", "value")));
  EXPECT_THAT(split_words(" \t"), Optional(IsEmpty()));
}

TEST(Words, DoubleQuotesKeepSpacesAndReadEscapes) {
  EXPECT_THAT(split_words(R"("a b" "" "\x41\n\"\\\q" "\xZ1" "\x4")"),
              Optional(ElementsAre("a b", "", "A\n\"\\q", "xZ1", "x4")));
}

TEST(Words, SingleQuotesEscapeOnlyThemselves) {
  EXPECT_THAT(split_words(R"('a\n"' 'it\'s')"), Optional(ElementsAre("a\\n\"", "it's")));
}

TEST(Words, AQuoteMayOpenInsideAWord) {
  EXPECT_THAT(split_words(R"(ab"c d" e)"), Optional(ElementsAre("abc d", "e")));
}

TEST(Words, UnbalancedQuotesAreRefused) {
  for (const char* line : {"\"open", "'open", "\"a\"b", "'a'b", "\"a\\", "\"a\\\"", "a \""}) {
    EXPECT_EQ(split_words(line), std::nullopt) << line;
  }
}

TEST(Words, EveryByteSurvivesQuoting) {
  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) {
    bytes += static_cast<char>(byte);
  }
  const std::string quoted = quote_word(bytes);
  EXPECT_THAT(quoted, testing::MatchesRegex("[ -~]*"));
  EXPECT_THAT(split_words(quoted), Optional(ElementsAre(bytes)));
}

}  // namespace
}  // namespace ebb
