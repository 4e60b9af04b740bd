#pragma once

namespace ebb {

// Starts bringing memory into the cache. Any address will do, valid or not.
inline void prefetch_memory(const void* address) {
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches to have no effect, and drops the calls to it.
  asm volatile("");
}

// The first 56 bytes from there, which hold a small entry and may lie in two cache lines.
inline void prefetch_small_block(const void* address) {
  prefetch_memory(address);
  prefetch_memory(static_cast<const char*>(address) + 55);
}

}  // namespace ebb
