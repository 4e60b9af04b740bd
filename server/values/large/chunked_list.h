#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <deque>
#include <string_view>

#include "server/base/direction.h"
#include "server/values/compact/list_chunk.h"
#include "server/values/large/allocated.h"

namespace ebb {

// How much a chunk may hold. A single item may exceed `bytes`.
struct ChunkLimit {
  size_t items;
  size_t bytes;
};

// The large form of a list: a sequence of chunks, none of them empty. List describes the methods.
class ChunkedList : public Allocated {
 public:
  // Takes over `first`.
  explicit ChunkedList(ListChunk* first);
  ChunkedList(const ChunkedList& other);
  ChunkedList& operator=(const ChunkedList&) = delete;
  ~ChunkedList();

  size_t size() const { return size_; }
  size_t memory_bytes() const;
  size_t listpack_bytes() const { return listpack_bytes_; }

  std::string_view at(size_t index) const;
  void walk(size_t index, Direction direction,
            absl::FunctionRef<bool(std::string_view)> visit) const;
  // A new chunk with all the items.
  [[nodiscard]] ListChunk* join() const;

  void insert(size_t index, std::string_view item, ChunkLimit limit);
  void erase(size_t index);
  void drop_head(size_t count);
  void drop_tail(size_t count);
  size_t remove(std::string_view item, size_t most, Direction direction, ChunkLimit limit);

 private:
  using Chunks = std::deque<ListChunk*, DataAllocator<ListChunk*>>;

  struct ItemLocation {
    size_t chunk;
    size_t index;
  };

  ItemLocation locate(size_t index) const;
  bool fits(size_t chunk, size_t items, size_t bytes, ChunkLimit limit) const;
  template <typename Change>
  void change_chunk(size_t chunk, Change change);
  void add_chunk(size_t position, ListChunk* chunk);
  void erase_in_chunk(size_t chunk, size_t first, size_t count);
  void merge_chunks(size_t first, size_t end, ChunkLimit limit);
  void count_in(const ListChunk& chunk);
  void count_out(const ListChunk& chunk);
  Chunks::iterator iterator_to(size_t chunk);

  Chunks chunks_;
  size_t size_ = 0;
  size_t chunk_bytes_ = 0;
  size_t listpack_bytes_ = 0;
};

}  // namespace ebb
