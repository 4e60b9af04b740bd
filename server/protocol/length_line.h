#pragma once

#include <charconv>
#include <cstddef>
#include <cstdint>

namespace ebb {

inline constexpr size_t kLongestLengthLine = 23;

// Writes a RESP line such as "$5\r\n" and returns its end.
inline char* write_length_line(char* out, char type, int64_t number) {
  *out++ = type;
  if (number >= 0 && number < 10) {
    *out++ = static_cast<char>('0' + number);
  } else if (number >= 10 && number < 100) {
    *out++ = static_cast<char>('0' + number / 10);
    *out++ = static_cast<char>('0' + number % 10);
  } else {
    out = std::to_chars(out, out + 20, number).ptr;
  }
  *out++ = '\r';
  *out++ = '\n';
  return out;
}

}  // namespace ebb
