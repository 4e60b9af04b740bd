#include "server/protocol/request_parser.h"

#include <gtest/gtest.h>

#include <string>

namespace ebb {
namespace {

using namespace std::string_literals;
using Words = std::vector<std::string>;

std::string parse_error(const std::string& input, const RequestLimits& limits = {}) {
  std::vector<std::string_view> words;
  const Result<size_t> size = RequestParser().parse(input, limits, words);
  return size ? "none" : size.error().message.substr(std::size("ERR Protocol error:"));
}

TEST(RequestParser, ReadsARequestWhereverItIsCutAndWhereverItMoves) {
  const Words expected{"SET", "", "a\r\n\0b"s, std::string(10, 'x'), std::string(123, 'y')};
  std::string request;
  encode_request(std::vector<std::string_view>(expected.begin(), expected.end()), request);

  for (size_t step = 1; step <= request.size(); ++step) {
    RequestParser parser;
    std::vector<std::string_view> words;
    for (size_t arrived = step; arrived < request.size(); arrived += step) {
      ASSERT_EQ(parser.parse(request.substr(0, arrived), {}, words).value(), 0U);
      ASSERT_TRUE(words.empty());
    }
    const std::string input = request + "*1\r\n";
    ASSERT_EQ(parser.parse(input, {}, words).value(), request.size());
    EXPECT_EQ(Words(words.begin(), words.end()), expected);
  }
}

TEST(RequestParser, ReadsInlineCommandsWithQuotes) {
  RequestParser parser;
  std::vector<std::string_view> words;
  EXPECT_EQ(parser.parse("set 'a b' \"\\x41\"\r\nget", {}, words).value(), 18U);
  EXPECT_EQ(Words(words.begin(), words.end()), (Words{"set", "a b", "A"}));
}

TEST(RequestParser, SkipsEmptyRequests) {
  for (const std::string_view input : {"\r\n", "  \n", "*0\r\n", "*-10\r\n"}) {
    std::vector<std::string_view> words;
    EXPECT_EQ(RequestParser().parse(input, {}, words).value(), input.size());
    EXPECT_TRUE(words.empty());
  }
}

TEST(RequestParser, NamesWhatIsWrong) {
  const std::string endless(70'000, '1');
  EXPECT_EQ(parse_error("*x\r\n"), "invalid multibulk length");
  EXPECT_EQ(parse_error("*3000000000\r\n"), "invalid multibulk length");
  EXPECT_EQ(parse_error("*1\r\n:1\r\n"), "expected '$', got ':'");
  EXPECT_EQ(parse_error("*1\r\n$-1\r\n"), "invalid bulk length");
  EXPECT_EQ(parse_error("*1\r\n$01\r\n"), "invalid bulk length");
  EXPECT_EQ(parse_error("*1\r\n$11\r\n", {.bulk_bytes = 10}), "invalid bulk length");
  EXPECT_EQ(parse_error("*" + endless), "too big mbulk count string");
  EXPECT_EQ(parse_error("*1\r\n$" + endless), "too big bulk count string");
  EXPECT_EQ(parse_error(endless), "too big inline request");
  EXPECT_EQ(parse_error("get \"a\r\n"), "unbalanced quotes in request");
  EXPECT_EQ(parse_error("*11\r\n", {.authenticated = false}), "unauthenticated multibulk length");
  EXPECT_EQ(parse_error("*1\r\n$16385\r\n", {.authenticated = false}),
            "unauthenticated bulk length");
}

TEST(RequestParser, ReservesNothingForAnAnnouncedLength) {
  std::vector<std::string_view> words;
  EXPECT_EQ(RequestParser().parse("*2000000000\r\n$9000000000000000000\r\n", {}, words).value(),
            0U);
  EXPECT_EQ(words.capacity(), 0U);
}

}  // namespace
}  // namespace ebb
