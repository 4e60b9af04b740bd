#include "server/protocol/request_parser.h"

#include <utility>

#include "server/base/numbers.h"
#include "server/base/words.h"

namespace ebb {
namespace {

constexpr size_t kLongestLine = size_t{64} * 1024;
constexpr int64_t kMostWords = std::numeric_limits<int32_t>::max();
constexpr int64_t kMostWordsUnauthenticated = 10;
constexpr int64_t kLongestBulkUnauthenticated = int64_t{16} * 1024;

struct LengthLine {
  enum class State { kRead, kIncomplete, kTooLong, kInvalid };
  State state;
  int64_t length = 0;
  size_t end = 0;
};

// Reads the number that follows a type byte.
LengthLine read_length(std::string_view input, size_t start) {
  using enum LengthLine::State;
  const size_t line_end = input.substr(0, start + kLongestLine).find('\r', start);
  if (line_end == std::string_view::npos) {
    return {input.size() - start > kLongestLine ? kTooLong : kIncomplete};
  }
  if (line_end + 2 > input.size()) return {kIncomplete};
  const std::optional<int64_t> length = parse_integer(input.substr(start, line_end - start));
  if (!length || input[line_end + 1] != '\n') return {kInvalid};
  return {kRead, *length, line_end + 2};
}

std::unexpected<Error> protocol_error(std::string_view cause) {
  return failure("ERR Protocol error: {}", cause);
}

}  // namespace

Result<size_t> RequestParser::parse(std::string_view input, const RequestLimits& limits,
                                    std::vector<std::string_view>& words) {
  if (input.empty()) return 0;
  if (input.front() != '*') [[unlikely]] {
    return parse_inline(input, words);
  }
  const size_t earlier_words = words.size();
  const bool resumed = unfinished_.position > 0;
  Result<size_t> size = parse_array(input, limits, words);
  if (size && *size > 0 && !resumed) [[likely]] {
    return size;
  }
  // Only a pass from the start sees every word at its present address.
  words.resize(earlier_words);
  return size && *size > 0 ? parse_array(input, limits, words) : size;
}

Result<size_t> RequestParser::parse_array(std::string_view input, const RequestLimits& limits,
                                          std::vector<std::string_view>& words) {
  using enum LengthLine::State;
  size_t position = unfinished_.position;
  int64_t words_left = std::exchange(unfinished_, {}).words_left;
  size_t awaited_size = 0;
  if (position == 0) {
    const LengthLine count = read_length(input, 1);
    if (count.state == kIncomplete) return 0;
    if (count.state == kTooLong) return protocol_error("too big mbulk count string");
    if (count.state == kInvalid || count.length > kMostWords) {
      return protocol_error("invalid multibulk length");
    }
    if (!limits.authenticated && count.length > kMostWordsUnauthenticated) {
      return protocol_error("unauthenticated multibulk length");
    }
    position = count.end;
    words_left = count.length;
  }

  for (; words_left > 0 && position < input.size(); --words_left) {
    const LengthLine bulk = read_length(input, position + 1);
    if (bulk.state == kIncomplete) break;
    if (bulk.state == kTooLong) return protocol_error("too big bulk count string");
    if (input[position] != '$') {
      return protocol_error(fmt::format("expected '$', got '{}'", input[position]));
    }
    if (bulk.state == kInvalid || bulk.length < 0 || bulk.length > limits.bulk_bytes) {
      return protocol_error("invalid bulk length");
    }
    if (!limits.authenticated && bulk.length > kLongestBulkUnauthenticated) {
      return protocol_error("unauthenticated bulk length");
    }
    const auto length = static_cast<size_t>(bulk.length);
    if (input.size() - bulk.end < length + 2) {
      if (length > bulk.end) awaited_size = bulk.end + length + 2;
      break;
    }
    words.emplace_back(input.data() + bulk.end, length);
    position = bulk.end + length + 2;
  }
  if (words_left <= 0) return position;
  unfinished_ = {position, words_left, awaited_size};
  return 0;
}

Result<size_t> RequestParser::parse_inline(std::string_view input,
                                           std::vector<std::string_view>& words) {
  const size_t line_end = input.substr(0, kLongestLine + 2).find('\n');
  if (line_end == std::string_view::npos) {
    if (input.size() > kLongestLine) return protocol_error("too big inline request");
    return 0;
  }
  std::string_view line = input.substr(0, line_end);
  if (line.ends_with('\r')) line.remove_suffix(1);
  const std::optional<std::vector<std::string>> split = split_words(line);
  if (!split) return protocol_error("unbalanced quotes in request");

  const std::vector<std::string_view> views(split->begin(), split->end());
  const Arguments stored = inline_request_.emplace(views).arguments();
  words.insert(words.end(), stored.begin(), stored.end());
  return line_end + 1;
}

}  // namespace ebb
