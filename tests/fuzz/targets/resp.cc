// Requests. An input is what a client sends.

#include <algorithm>
#include <array>

#include "persistence/common/checksum.h"
#include "server/base/words.h"
#include "server/protocol/request_parser.h"
#include "server/protocol/usual_request.h"
#include "tests/fuzz/support/target.h"
#include "tests/unit/server/support/test_client.h"

namespace ebb::fuzz {
namespace {

struct Parsed {
  std::vector<std::vector<std::string>> requests;
  std::string error;

  bool operator==(const Parsed&) const = default;
};

// The bytes arrive in reads of up to `longest_read`, and move in memory with each.
Parsed parse_in_reads(std::string_view input, const RequestLimits& limits, size_t longest_read) {
  Random random(crc64(input));
  RequestParser parser;
  Parsed parsed;
  for (size_t start = 0, end = 0; end < input.size();) {
    end = std::min(input.size(),
                   end + longest_read - random.below(std::min<size_t>(longest_read, 8)));
    const std::vector<char> buffer(input.begin() + start, input.begin() + end);
    for (std::string_view rest(buffer.data(), buffer.size());;) {
      std::vector<std::string_view> words;
      const Result<size_t> size = parser.parse(rest, limits, words);
      if (!size) return {parsed.requests, size.error().message};
      require(*size <= rest.size() && (*size > 0 || words.empty()),
              "only what has arrived is read");
      if (*size == 0) break;
      parsed.requests.emplace_back(words.begin(), words.end());
      rest.remove_prefix(*size);
      start += *size;
    }
  }
  return parsed;
}

Parsed parse_at_once(std::string_view input, const RequestLimits& limits = {}) {
  return parse_in_reads(input, limits, input.size() + 8);
}

void check_spellings(const std::vector<std::string>& words) {
  std::string array;
  encode_request(std::vector<std::string_view>(words.begin(), words.end()), array);
  require(parse_at_once(array) == Parsed{{words}}, "a request survives being encoded");
  std::string line;
  for (const std::string& word : words) line += quote_word(word) + ' ';
  require(split_words(line) == words, "words survive being quoted");
}

// A request that the quick reader takes is logged as it came, so it must be spelled exactly so.
void check_quick_reader(std::string_view input) {
  const std::vector<char> exact(input.begin(), input.end());
  std::array<std::string_view, 16> room;
  const UsualRequest usual = read_usual_request({exact.data(), exact.size()}, room);
  if (usual.size == 0) return;
  const Arguments quick = Arguments(room).first(usual.word_count);
  std::vector<std::string_view> words;
  require(RequestParser().parse(input, {}, words).value_or(0) == usual.size &&
              std::ranges::equal(words, quick),
          "the quick reader agrees with the parser");
  std::string encoded;
  encode_request(quick, encoded);
  require(encoded == input.substr(0, usual.size), "the quick reader takes only the usual spelling");
}

void run_resp(std::string_view input) {
  check_quick_reader(input);
  for (const RequestLimits& limits : {RequestLimits{}, RequestLimits{100, false}}) {
    const Parsed whole = parse_at_once(input, limits);
    require(parse_in_reads(input, limits, 8) == whole,
            "it does not matter how the bytes are split");
    require(whole.error.empty() || whole.error.starts_with("ERR Protocol error: "),
            "a refusal is a protocol error", whole.error);
    if (limits.authenticated) std::ranges::for_each(whole.requests, check_spellings);
  }
}

std::vector<std::string> resp_seeds() {
  return {encode_command("SET key \"a\\r\\nb\" PX 100") + encode_command("GET ''"),
          encode_command("MGET 1 2 3 4 5 6 7 8 9 10 " + std::string(120, 'k')),
          "PING\r\n\r\nECHO \"\\x41\\n\" 'it\\'s'\n",
          "*0\r\n*-1\r\n*1\r\n$-1\r\n",
          "*2147483647\r\n$536870912\r\nabc",
          "*1\r\n:1\r\n",
          "GET \"open\n"};
}

}  // namespace

Target resp_target() {
  return {"resp", run_resp, resp_seeds};
}

}  // namespace ebb::fuzz
