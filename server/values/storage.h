#pragma once

#include <cstdint>
#include <utility>

#include "server/base/memory.h"

namespace ebb {

// The one word that a List, Hash, Set or SortedSet consists of. It owns nothing, or one block from
// `allocate` (a compact encoding), or a `Large`, which it frees with `destroy(Large*)`.
//
// What follows holds for all four collections:
//  - They may be relocated with memcpy, and are empty when new or moved from.
//  - Const methods change nothing, so several threads may call them at once. Any thread may
//    destroy a collection.
//  - `memory_bytes` is the heap memory held, and takes constant time.
//  - A view that one returns lasts until it next changes; one given to a visitor, for that call.
//    Neither may be passed to a method that changes the same collection.
//  - Elements are shorter than 4 GB.
template <typename Large>
class Storage {
 public:
  Storage() = default;
  Storage(Storage&& other) noexcept : bits_(std::exchange(other.bits_, 0)) {}
  Storage& operator=(Storage&& other) noexcept {
    reset(std::exchange(other.bits_, 0));
    return *this;
  }
  ~Storage() { reset(0); }

  bool is_large() const { return (bits_ & kLarge) != 0; }
  Large& large() const { return *static_cast<Large*>(pointer()); }

  // Null if nothing is owned.
  template <typename Block>
  Block* block() const {
    return static_cast<Block*>(pointer());
  }
  // A collection that has two kinds of block marks one of them, to tell them apart.
  bool is_marked() const { return (bits_ & kMarked) != 0; }

  // These free what was owned before.
  void adopt_large(Large* large) { reset(reinterpret_cast<uintptr_t>(large) | kLarge); }
  void adopt_block(void* block, bool marked = false) {
    reset(reinterpret_cast<uintptr_t>(block) | (marked ? kMarked : 0));
  }

  // Records where a block went when it was resized.
  void block_moved(void* block) { bits_ = reinterpret_cast<uintptr_t>(block) | (bits_ & kMarked); }

 private:
  static constexpr uintptr_t kLarge = 1;
  static constexpr uintptr_t kMarked = 2;

  void* pointer() const { return reinterpret_cast<void*>(bits_ & ~(kLarge | kMarked)); }

  void reset(uintptr_t bits) {
    if (is_large()) {
      destroy(&large());
    } else if (bits_ != 0) {
      release(pointer());
    }
    bits_ = bits;
  }

  uintptr_t bits_ = 0;
};

}  // namespace ebb
