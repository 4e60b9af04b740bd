#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <cstddef>
#include <mutex>

namespace ebb {

// Small blocks in steps of 8 bytes, where mimalloc's sizes go in steps of 16 and then of a quarter.
// Blocks of one size are cut from slabs, and a slab is freed with its last block. Any thread may
// call it.
class Slabs {
 public:
  static constexpr size_t kStep = 8;
  static constexpr size_t kLargestBlock = 256;
  static constexpr size_t kSlabBytes = size_t{64} << 10;

  // Gives and takes slabs, which are aligned to their size.
  struct SlabSource {
    void* (*allocate)();
    void (*release)(void*);
  };

  explicit Slabs(SlabSource source) : source_(source) {}
  // All blocks must have been released.
  ~Slabs();

  static size_t block_size(size_t bytes) { return (bytes + kStep - 1) & ~(kStep - 1); }

  // `bytes` is from 1 to kLargestBlock.
  void* allocate(size_t bytes);
  void release(void* block);

 private:
  struct FreeBlock {
    FreeBlock* next;
  };

  // At the start of each slab.
  struct Slab : boost::intrusive::list_base_hook<> {
    explicit Slab(size_t size) : block_bytes(size) {}
    bool full() const { return freed == nullptr && untouched + block_bytes > kSlabBytes; }

    const size_t block_bytes;
    size_t untouched = sizeof(Slab);  // where the part that was never handed out begins
    size_t blocks_in_use = 0;
    FreeBlock* freed = nullptr;
  };

  struct Size {
    std::mutex mutex;
    boost::intrusive::list<Slab> with_room;  // blocks come from the first
  };

  Size& size_for(size_t block_bytes) { return sizes_[block_bytes / kStep - 1]; }

  const SlabSource source_;
  std::array<Size, kLargestBlock / kStep> sizes_;
};

}  // namespace ebb
