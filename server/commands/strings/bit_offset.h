#pragma once

#include <cstddef>
#include <string_view>

#include "server/dispatch/call.h"

namespace ebb {

// The offset in bits that `word` gives in units of `unit_bits`. It lies within the longest string
// allowed: here, or for a log, on any primary.
inline Result<size_t> bit_offset_from(const Call& call, std::string_view word, int unit_bits = 1) {
  constexpr std::string_view kComplaint = "ERR bit offset is not an integer or out of range";
  const auto offset = static_cast<size_t>(
      EBB_TRY(integer_between(word, 0, kLargestInteger / unit_bits, kComplaint)) * unit_bits);
  const size_t longest =
      call.origin() == Call::Origin::kLog ? size_t{4000} << 20 : call.settings().proto_max_bulk_len;
  if (offset / 8 >= longest) return failure("{}", kComplaint);
  return offset;
}

}  // namespace ebb
