#pragma once

namespace ebb {

// Starts bringing memory into the cache. Any address will do, valid or not.
inline void prefetch_memory(const void* address) {
  __builtin_prefetch(address);
  // GCC takes a function that only prefetches to have no effect, and drops the calls to it.
  asm volatile("");
}

}  // namespace ebb
