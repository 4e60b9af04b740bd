#pragma once

#include <algorithm>
#include <string_view>

namespace ebb {

// Copies the bytes and returns the end of the copy. It exists because GCC 12 compiles
// std::ranges::copy to a loop and not a memmove.
inline char* copy_bytes(std::string_view bytes, char* out) {
  return std::copy_n(bytes.data(), bytes.size(), out);
}

}  // namespace ebb
