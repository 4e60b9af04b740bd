#include "server/table/hash_table.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace ebb {

namespace {

[[gnu::noinline]] uint64_t hash_long_bytes(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace

// Long keys are hashed in a function of their own, so that short keys do not pay for its registers
// and stack.
[[gnu::flatten]] uint64_t hash_bytes(std::string_view bytes, uint64_t seed) {
  if (bytes.size() > 32) return hash_long_bytes(bytes, seed);
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace ebb
