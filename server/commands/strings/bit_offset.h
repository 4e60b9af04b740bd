#pragma once

#include <cstddef>
#include <string_view>

#include "server/commands/strings/longest_string.h"
#include "server/dispatch/call.h"

namespace ebb {

// The offset in bits that `word` gives in units of `unit_bits`. It lies within the longest string
// allowed: here, or for a log, on any primary.
inline Result<size_t> bit_offset_from(const Call& call, std::string_view word, int unit_bits = 1) {
  constexpr std::string_view kComplaint = "ERR bit offset is not an integer or out of range";
  const auto offset = static_cast<size_t>(
      EBB_TRY(integer_between(word, 0, kLargestInteger / unit_bits, kComplaint)) * unit_bits);
  if (offset / 8 >= longest_string(call)) return failure("{}", kComplaint);
  return offset;
}

}  // namespace ebb
