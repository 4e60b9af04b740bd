#pragma once

#include <string>

#include "server/base/random.h"
#include "server/values/encoding_limits.h"

namespace ebb {

// One of `variety` strings: integers of each width, words, binary text and now and then a long one.
inline std::string sample_text(Random& random, uint64_t variety) {
  const uint64_t choice = random.below(variety);
  const std::string digits = std::to_string(choice);
  switch (choice % 8) {
    case 0:
      return choice == 0 ? "" : digits;
    case 1:
      return "-" + digits + "00000";
    case 2:
      return digits + "0000000000";
    case 3:
      return std::string("\0\xff", 2) + digits;
    case 4:
      return digits + std::string(choice % 5 == 0 ? 245 + choice % 17 : 3, 'x');
    default:
      return "item:" + digits;
  }
}

// By turns: never compact, briefly compact, compact with long elements, and the defaults.
inline EncodingLimits sample_limits(uint64_t seed) {
  if (seed % 4 == 3) return {.hash_seed = seed};
  const size_t entries = seed % 4 == 0 ? 0 : seed % 4 == 1 ? 7 : 100'000;
  return {.hash_max_listpack_entries = entries,
          .hash_max_listpack_value = 1000,
          .set_max_intset_entries = entries,
          .set_max_listpack_entries = entries,
          .set_max_listpack_value = 1000,
          .zset_max_listpack_entries = entries,
          .zset_max_listpack_value = 1000,
          .list_max_listpack_size = static_cast<int64_t>(entries),
          .hash_seed = seed};
}

// Whether to add rather than remove, so that a collection swells and drains in turn.
inline bool sample_growth(Random& random, int step, int period) {
  return random.below(100) < (step / period % 2 == 0 ? 80 : 15);
}

}  // namespace ebb
