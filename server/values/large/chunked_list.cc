#include "server/values/large/chunked_list.h"

#include <algorithm>

namespace ebb {

ChunkedList::ChunkedList(ListChunk* first) {
  if (first->count() > 0) {
    add_chunk(0, first);
  } else {
    release(first);
  }
}

ChunkedList::ChunkedList(const ChunkedList& other) : Allocated() {
  for (const ListChunk* chunk : other.chunks_) add_chunk(chunks_.size(), chunk->copy());
}

ChunkedList::~ChunkedList() {
  for (ListChunk* chunk : chunks_) release(chunk);
}

size_t ChunkedList::memory_bytes() const {
  constexpr size_t kEmptyDequeBytes = 576;
  return sizeof(ChunkedList) + kEmptyDequeBytes + chunks_.size() * sizeof(void*) + chunk_bytes_;
}

std::string_view ChunkedList::at(size_t index) const {
  const ItemLocation place = locate(index);
  return chunks_[place.chunk]->at(place.index);
}

void ChunkedList::walk(size_t index, Direction direction,
                       absl::FunctionRef<bool(std::string_view)> visit) const {
  ItemLocation place = locate(index);
  while (chunks_[place.chunk]->walk(place.index, direction, visit)) {
    if (direction == Direction::kForward) {
      if (++place.chunk == chunks_.size()) return;
      place.index = 0;
    } else {
      if (place.chunk-- == 0) return;
      place.index = chunks_[place.chunk]->count() - 1;
    }
  }
}

ListChunk* ChunkedList::join() const {
  ListChunk* joined = ListChunk::make();
  for (const ListChunk* chunk : chunks_) {
    joined = ListChunk::append(joined, *chunk, 0, chunk->count());
  }
  return joined;
}

void ChunkedList::insert(size_t index, std::string_view item, ChunkLimit limit) {
  const size_t bytes = ListChunk::bytes_for(item);
  ItemLocation place = index < size_ ? locate(index) : ItemLocation{chunks_.size(), 0};
  if (place.index > 0 && !fits(place.chunk, 1, bytes, limit)) {
    const ListChunk& full = *chunks_[place.chunk];
    const size_t rest = full.count() - place.index;
    add_chunk(place.chunk + 1, ListChunk::append(ListChunk::make(), full, place.index, rest));
    erase_in_chunk(place.chunk, place.index, rest);
    place = {place.chunk + 1, 0};
  }

  // Between two chunks, either may take the item.
  if (place.index == 0) {
    if (place.chunk > 0 && fits(place.chunk - 1, 1, bytes, limit)) {
      place = {place.chunk - 1, chunks_[place.chunk - 1]->count()};
    } else if (place.chunk == chunks_.size() || !fits(place.chunk, 1, bytes, limit)) {
      add_chunk(place.chunk, ListChunk::make());
    }
  }
  change_chunk(place.chunk,
               [&](ListChunk* chunk) { return ListChunk::insert(chunk, place.index, item); });
}

void ChunkedList::erase(size_t index) {
  const ItemLocation place = locate(index);
  erase_in_chunk(place.chunk, place.index, 1);
}

void ChunkedList::drop_head(size_t count) {
  while (count > 0) {
    const size_t here = std::min(count, chunks_.front()->count());
    erase_in_chunk(0, 0, here);
    count -= here;
  }
}

void ChunkedList::drop_tail(size_t count) {
  while (count > 0) {
    const size_t here = std::min(count, chunks_.back()->count());
    erase_in_chunk(chunks_.size() - 1, chunks_.back()->count() - here, here);
    count -= here;
  }
}

size_t ChunkedList::remove(std::string_view item, size_t most, Direction direction,
                           ChunkLimit limit) {
  const bool forward = direction == Direction::kForward;
  const size_t total = chunks_.size();
  size_t quota = most;
  size_t visited = 0;
  for (; visited < total && quota > 0; ++visited) {
    change_chunk(forward ? visited : total - 1 - visited, [&](ListChunk* chunk) {
      return ListChunk::remove(chunk, item, direction, quota);
    });
  }
  if (quota < most) merge_chunks(forward ? 0 : total - visited, forward ? visited : total, limit);
  return most - quota;
}

ChunkedList::ItemLocation ChunkedList::locate(size_t index) const {
  if (index < size_ / 2) {
    size_t chunk = 0;
    for (; index >= chunks_[chunk]->count(); ++chunk) index -= chunks_[chunk]->count();
    return {chunk, index};
  }
  size_t chunk = chunks_.size();
  size_t first = size_;
  while (first > index) first -= chunks_[--chunk]->count();
  return {chunk, index - first};
}

// The limit includes the chunk's header, so that a full chunk just fits one of the allocator's size
// classes.
bool ChunkedList::fits(size_t chunk, size_t items, size_t bytes, ChunkLimit limit) const {
  return chunks_[chunk]->count() + items <= limit.items &&
         sizeof(ListChunk) + chunks_[chunk]->item_bytes() + bytes <= limit.bytes;
}

template <typename Change>
void ChunkedList::change_chunk(size_t chunk, Change change) {
  ListChunk*& slot = chunks_[chunk];
  count_out(*slot);
  slot = change(slot);
  count_in(*slot);
}

void ChunkedList::add_chunk(size_t position, ListChunk* chunk) {
  chunks_.insert(iterator_to(position), chunk);
  count_in(*chunk);
}

void ChunkedList::erase_in_chunk(size_t chunk, size_t first, size_t count) {
  if (count < chunks_[chunk]->count()) {
    change_chunk(chunk, [&](ListChunk* block) { return ListChunk::erase(block, first, count); });
    return;
  }
  count_out(*chunks_[chunk]);
  release(chunks_[chunk]);
  chunks_.erase(iterator_to(chunk));
}

// Within a range, drops the empty chunks and joins neighbours that fit together.
void ChunkedList::merge_chunks(size_t first, size_t end, ChunkLimit limit) {
  size_t kept = first;
  for (size_t at = first; at < end; ++at) {
    ListChunk* const chunk = chunks_[at];
    if (chunk->count() > 0) {
      if (kept == 0 || !fits(kept - 1, chunk->count(), chunk->item_bytes(), limit)) {
        chunks_[kept++] = chunk;
        continue;
      }
      change_chunk(kept - 1, [&](ListChunk* previous) {
        return ListChunk::append(previous, *chunk, 0, chunk->count());
      });
    }
    count_out(*chunk);
    release(chunk);
  }
  chunks_.erase(iterator_to(kept), iterator_to(end));
}

void ChunkedList::count_in(const ListChunk& chunk) {
  size_ += chunk.count();
  chunk_bytes_ += chunk.memory_bytes();
  listpack_bytes_ += chunk.listpack_bytes();
}

void ChunkedList::count_out(const ListChunk& chunk) {
  size_ -= chunk.count();
  chunk_bytes_ -= chunk.memory_bytes();
  listpack_bytes_ -= chunk.listpack_bytes();
}

ChunkedList::Chunks::iterator ChunkedList::iterator_to(size_t chunk) {
  return chunks_.begin() + static_cast<ptrdiff_t>(chunk);
}

}  // namespace ebb
