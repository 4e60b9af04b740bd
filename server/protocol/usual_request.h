#pragma once

#include <cstddef>
#include <cstring>
#include <span>
#include <string_view>

// The quick way to read nearly every request. RequestParser takes the rest, and words the errors.
namespace ebb {

namespace usual_request {

inline bool ends_line(const char* at) {
  return std::memcmp(at, "\r\n", 2) == 0;
}

// Reads a line such as "$5\r\n", with a length below a million, and returns its end or null.
inline const char* read_length(const char* at, const char* end, char type, size_t& length) {
  if (end - at < 4 || at[0] != type) return nullptr;
  length = static_cast<size_t>(at[1] - '0');
  if (length > 9) return nullptr;
  for (at += 2; !ends_line(at); ++at) {
    const auto digit = static_cast<size_t>(at[0] - '0');
    if (digit > 9 || length == 0 || length >= 100'000 || end - at < 3) return nullptr;
    length = length * 10 + digit;
  }
  return at + 2;
}

}  // namespace usual_request

struct UsualRequest {
  size_t size = 0;  // zero if there is none
  size_t word_count = 0;
};

// Reads the request at the front of `input` into `words`, provided that it is all there, fits, and
// is byte for byte what encode_request makes of those words. It is then within every limit that an
// authenticated client can be given.
inline UsualRequest read_usual_request(std::string_view input, std::span<std::string_view> words) {
  const char* const end = input.data() + input.size();
  size_t count = 0;
  const char* at = usual_request::read_length(input.data(), end, '*', count);
  if (at == nullptr || count == 0 || count > words.size()) return {};
  for (std::string_view& word : words.first(count)) {
    size_t length = 0;
    at = usual_request::read_length(at, end, '$', length);
    if (at == nullptr || static_cast<size_t>(end - at) < length + 2 ||
        !usual_request::ends_line(at + length)) {
      return {};
    }
    word = {at, length};
    at += length + 2;
  }
  return {static_cast<size_t>(at - input.data()), count};
}

}  // namespace ebb
