#pragma once

#include <algorithm>
#include <string_view>

namespace ebb {

// Returns the end of the copy. GCC 12's std::ranges::copy would make a loop of this, not a memmove.
inline char* copy_bytes(std::string_view bytes, char* out) {
  return std::copy_n(bytes.data(), bytes.size(), out);
}

}  // namespace ebb
