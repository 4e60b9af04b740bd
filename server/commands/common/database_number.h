#pragma once

#include <cstdint>
#include <limits>
#include <string_view>

#include "server/dispatch/call.h"

namespace ebb {

// Redis reads a database's number as a 32-bit integer before it checks that there is such a one.
inline Result<int64_t> small_integer_from(std::string_view word, std::string_view complaint = {}) {
  using Limits = std::numeric_limits<int32_t>;
  return integer_between(word, Limits::min(), Limits::max(), complaint);
}

inline Result<uint32_t> existing_database(const Call& call, int64_t number) {
  if (number < 0 || number >= call.keyspace().database_count()) {
    return failure("ERR DB index is out of range");
  }
  return static_cast<uint32_t>(number);
}

inline Result<uint32_t> database_from(const Call& call, std::string_view word) {
  return existing_database(call, EBB_TRY(small_integer_from(word)));
}

}  // namespace ebb
