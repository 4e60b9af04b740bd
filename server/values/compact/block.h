#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "server/base/memory.h"

// Blocks that always have the allocator's size for their contents, and so store no capacity.
namespace ebb {

// Keeps as much of the contents as fits. A null `block` has none.
[[nodiscard]] inline void* resize_block(void* block, size_t old_bytes, size_t new_bytes) {
  const size_t granted = allocation_size(new_bytes);
  if (block == nullptr) return allocate(granted);
  if (granted == allocation_size(old_bytes)) return block;
  // `reallocate` would keep up to half of a shrinking block unused.
  void* const moved = std::memcpy(allocate(granted), block, std::min(old_bytes, new_bytes));
  release(block);
  return moved;
}

[[nodiscard]] inline void* copy_block(const void* block, size_t bytes) {
  return std::memcpy(allocate(allocation_size(bytes)), block, bytes);
}

}  // namespace ebb
