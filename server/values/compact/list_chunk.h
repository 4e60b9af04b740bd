#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "server/base/direction.h"

namespace ebb {

// Consecutive list items in one block: a whole compact list, or a piece of a large one. An item
// has its length on both sides, so it can be read from either, and the block's spare room can be
// at either end, so pushing and popping rarely move the other items.
//
// The functions that change a chunk return where it now is. Free one with `release`.
class ListChunk {
 public:
  [[nodiscard]] static ListChunk* make();
  [[nodiscard]] ListChunk* copy() const;

  size_t count() const { return count_; }
  size_t memory_bytes() const { return sizeof(ListChunk) + capacity_; }
  // What the items take here, and what they would take in a Redis listpack, less its header. The
  // latter decides when a list changes its encoding.
  size_t item_bytes() const { return end_ - begin_; }
  size_t listpack_bytes() const { return listpack_bytes_; }
  static size_t bytes_for(std::string_view item);

  std::string_view at(size_t index) const { return item_after(offset_of(index)); }
  // Visits the item at `index` and those beyond it. Returns false if `visit` did, which stops it.
  bool walk(size_t index, Direction direction,
            absl::FunctionRef<bool(std::string_view)> visit) const;

  [[nodiscard]] static ListChunk* insert(ListChunk* chunk, size_t index, std::string_view item);
  // Appends `count` items of another chunk, from `first` on.
  [[nodiscard]] static ListChunk* append(ListChunk* chunk, const ListChunk& source, size_t first,
                                         size_t count);
  [[nodiscard]] static ListChunk* erase(ListChunk* chunk, size_t first, size_t count);
  // Removes items equal to `item`, in the order met, counting `quota` down until it is 0.
  [[nodiscard]] static ListChunk* remove(ListChunk* chunk, std::string_view item,
                                         Direction direction, size_t& quota);

 private:
  static ListChunk* open_gap(ListChunk* chunk, size_t& offset, size_t bytes);
  static ListChunk* trim(ListChunk* chunk);

  char* data() { return reinterpret_cast<char*>(this + 1); }
  const char* data() const { return reinterpret_cast<const char*>(this + 1); }
  size_t offset_of(size_t index) const;
  std::string_view item_after(size_t offset) const;
  std::string_view item_before(size_t offset) const;

  uint32_t capacity_ = 0;
  uint32_t begin_ = 0;
  uint32_t end_ = 0;
  uint32_t count_ = 0;
  uint32_t listpack_bytes_ = 0;
};

}  // namespace ebb
