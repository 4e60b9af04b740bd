#include "server/values/list.h"

#include <algorithm>
#include <limits>

#include "server/values/compact/list_chunk.h"
#include "server/values/large/chunked_list.h"

namespace ebb {
namespace {

constexpr size_t kListpackHeaderBytes = 7;

ChunkLimit chunk_limit(const EncodingLimits& limits) {
  const int64_t setting = limits.list_max_listpack_size;
  if (setting >= 0) return {.items = std::max<size_t>(setting, 1), .bytes = 8192};
  return {.items = std::numeric_limits<size_t>::max(),
          .bytes = size_t{2048} << -std::max<int64_t>(setting, -5)};
}

}  // namespace

static_assert(sizeof(List) == 8);

void destroy(ChunkedList* list) {
  delete list;
}

size_t List::size() const {
  if (storage_.is_large()) return storage_.large().size();
  const auto* const chunk = storage_.block<ListChunk>();
  return chunk != nullptr ? chunk->count() : 0;
}

size_t List::memory_bytes() const {
  if (storage_.is_large()) return storage_.large().memory_bytes();
  const auto* const chunk = storage_.block<ListChunk>();
  return chunk != nullptr ? chunk->memory_bytes() : 0;
}

List List::clone() const {
  List copy;
  if (storage_.is_large()) {
    copy.storage_.adopt_large(new ChunkedList(storage_.large()));
  } else if (!empty()) {
    copy.storage_.adopt_block(storage_.block<ListChunk>()->copy());
  }
  return copy;
}

std::string_view List::at(size_t index) const {
  return is_compact() ? storage_.block<ListChunk>()->at(index) : storage_.large().at(index);
}

void List::walk(size_t index, Direction direction, Visitor visit) const {
  if (is_compact()) {
    storage_.block<ListChunk>()->walk(index, direction, visit);
  } else {
    storage_.large().walk(index, direction, visit);
  }
}

void List::push(ListEnd end, std::string_view item, const EncodingLimits& limits) {
  insert(end == ListEnd::kHead ? 0 : size(), item, limits);
}

void List::insert(size_t index, std::string_view item, const EncodingLimits& limits) {
  make_room(item, limits);
  if (is_compact()) {
    storage_.block_moved(ListChunk::insert(storage_.block<ListChunk>(), index, item));
  } else {
    storage_.large().insert(index, item, chunk_limit(limits));
  }
}

void List::replace(size_t index, std::string_view item, const EncodingLimits& limits) {
  // As in Redis, the encoding is chosen as if the item were one more.
  make_room(item, limits);
  if (is_compact()) {
    ListChunk* const chunk = ListChunk::erase(storage_.block<ListChunk>(), index, 1);
    storage_.block_moved(ListChunk::insert(chunk, index, item));
    return;
  }
  storage_.large().erase(index);
  storage_.large().insert(index, item, chunk_limit(limits));
  compact_if_small(limits);
}

void List::drop(ListEnd end, size_t count, const EncodingLimits& limits) {
  if (count == 0) return;
  if (is_compact()) {
    const size_t first = end == ListEnd::kHead ? 0 : size() - count;
    storage_.block_moved(ListChunk::erase(storage_.block<ListChunk>(), first, count));
    return;
  }
  if (end == ListEnd::kHead) {
    storage_.large().drop_head(count);
  } else {
    storage_.large().drop_tail(count);
  }
  compact_if_small(limits);
}

size_t List::remove(std::string_view item, size_t most, Direction direction,
                    const EncodingLimits& limits) {
  if (empty()) return 0;
  if (is_compact()) {
    size_t quota = most;
    storage_.block_moved(ListChunk::remove(storage_.block<ListChunk>(), item, direction, quota));
    return most - quota;
  }
  const size_t removed = storage_.large().remove(item, most, direction, chunk_limit(limits));
  if (removed > 0) compact_if_small(limits);
  return removed;
}

// Leaves the list either large, or with a chunk that may take `item`.
void List::make_room(std::string_view item, const EncodingLimits& limits) {
  if (storage_.is_large()) return;
  if (storage_.block<ListChunk>() == nullptr) storage_.adopt_block(ListChunk::make());
  auto* const chunk = storage_.block<ListChunk>();
  const ChunkLimit limit = chunk_limit(limits);
  if (chunk->count() >= limit.items ||
      kListpackHeaderBytes + chunk->listpack_bytes() + item.size() > limit.bytes) {
    storage_.block_moved(nullptr);
    storage_.adopt_large(new ChunkedList(chunk));
  }
}

// A list becomes compact again only at half the limit, so that one near the limit does not convert
// on every change.
void List::compact_if_small(const EncodingLimits& limits) {
  const ChunkedList& list = storage_.large();
  const ChunkLimit limit = chunk_limit(limits);
  const size_t most_bytes = limits.list_max_listpack_size < 0 ? limit.bytes / 2 : limit.bytes;
  if (list.size() <= limit.items / 2 &&
      kListpackHeaderBytes + list.listpack_bytes() <= most_bytes) {
    storage_.adopt_block(list.join());
  }
}

}  // namespace ebb
