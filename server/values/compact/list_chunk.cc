#include "server/values/compact/list_chunk.h"

#include <algorithm>
#include <cstring>
#include <limits>
#include <new>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/copy_bytes.h"
#include "server/base/memory.h"
#include "server/base/numbers.h"

namespace ebb {
namespace {

// A length is one byte. A longer one takes four, with this marker on the side away from the item.
constexpr uint8_t kLongItem = 255;

size_t listpack_size(std::string_view item) {
  constexpr size_t kLongestInteger = 20;
  const size_t length = item.size();
  if (length > 0 && length <= kLongestInteger && item[0] <= '9') {
    if (const auto number = parse_integer(item)) {
      if (*number >= 0 && *number < 128) return 2;
      if (*number >= -4096 && *number < 4096) return 3;
      if (std::in_range<int16_t>(*number)) return 4;
      if (*number >= -(1 << 23) && *number < 1 << 23) return 5;
      return std::in_range<int32_t>(*number) ? 6 : 10;
    }
  }
  const size_t entry = length + (length < 64 ? 1 : length < 4096 ? 2 : 5);
  return entry + (entry < 128 ? 1 : entry < 16383 ? 2 : 3);
}

void write_item(char* out, std::string_view item) {
  const auto length = static_cast<uint32_t>(item.size());
  if (length < kLongItem) {
    out[0] = out[length + 1] = static_cast<char>(length);
    copy_bytes(item, out + 1);
    return;
  }
  *out++ = static_cast<char>(kLongItem);
  std::memcpy(out, &length, sizeof length);
  out = copy_bytes(item, out + sizeof length);
  std::memcpy(out, &length, sizeof length);
  out[sizeof length] = static_cast<char>(kLongItem);
}

}  // namespace

ListChunk* ListChunk::make() {
  return new (allocate(sizeof(ListChunk))) ListChunk();
}

ListChunk* ListChunk::copy() const {
  const size_t granted = allocation_size(sizeof(ListChunk) + item_bytes());
  auto* const chunk = new (allocate(granted)) ListChunk(*this);
  chunk->capacity_ = static_cast<uint32_t>(granted - sizeof(ListChunk));
  chunk->begin_ = 0;
  chunk->end_ = end_ - begin_;
  std::memcpy(chunk->data(), data() + begin_, item_bytes());
  return chunk;
}

size_t ListChunk::bytes_for(std::string_view item) {
  return item.size() + (item.size() < kLongItem ? 2 : 2 * (1 + sizeof(uint32_t)));
}

bool ListChunk::walk(size_t index, Direction direction,
                     absl::FunctionRef<bool(std::string_view)> visit) const {
  if (direction == Direction::kForward) {
    for (size_t offset = offset_of(index); offset != end_;) {
      const std::string_view item = item_after(offset);
      if (!visit(item)) return false;
      offset += bytes_for(item);
    }
  } else {
    for (size_t offset = offset_of(index + 1); offset != begin_;) {
      const std::string_view item = item_before(offset);
      if (!visit(item)) return false;
      offset -= bytes_for(item);
    }
  }
  return true;
}

ListChunk* ListChunk::insert(ListChunk* chunk, size_t index, std::string_view item) {
  size_t offset = chunk->offset_of(index);
  chunk = open_gap(chunk, offset, bytes_for(item));
  write_item(chunk->data() + offset, item);
  ++chunk->count_;
  chunk->listpack_bytes_ += listpack_size(item);
  return chunk;
}

ListChunk* ListChunk::append(ListChunk* chunk, const ListChunk& source, size_t first,
                             size_t count) {
  const size_t from = source.offset_of(first);
  const size_t to = source.offset_of(first + count);
  size_t offset = chunk->end_;
  chunk = open_gap(chunk, offset, to - from);
  std::memcpy(chunk->data() + offset, source.data() + from, to - from);
  chunk->count_ += count;
  for (size_t at = from; at != to; at += bytes_for(source.item_after(at))) {
    chunk->listpack_bytes_ += listpack_size(source.item_after(at));
  }
  return chunk;
}

ListChunk* ListChunk::erase(ListChunk* chunk, size_t first, size_t count) {
  const size_t from = chunk->offset_of(first);
  size_t to = from;
  for (size_t left = count; left > 0; --left) {
    const std::string_view item = chunk->item_after(to);
    chunk->listpack_bytes_ -= listpack_size(item);
    to += bytes_for(item);
  }
  if (first == 0) {
    chunk->begin_ = static_cast<uint32_t>(to);
  } else {
    std::memmove(chunk->data() + from, chunk->data() + to, chunk->end_ - to);
    chunk->end_ -= to - from;
  }
  chunk->count_ -= count;
  return trim(chunk);
}

ListChunk* ListChunk::remove(ListChunk* chunk, std::string_view item, Direction direction,
                             size_t& quota) {
  size_t matches = 0;
  chunk->walk(0, Direction::kForward, [&](std::string_view other) {
    matches += other == item ? 1 : 0;
    return direction == Direction::kBackward || matches < quota;
  });
  const size_t removed = std::min(matches, quota);
  if (removed == 0) return chunk;

  // Going backward, the matches to keep are the first ones.
  size_t spared = matches - removed;
  size_t from = chunk->begin_;
  size_t to = from;
  for (size_t left = removed; left > 0;) {
    const std::string_view other = chunk->item_after(from);
    const size_t bytes = bytes_for(other);
    if (other == item && spared == 0) {
      --left;
    } else {
      if (other == item) --spared;
      if (to != from) std::memmove(chunk->data() + to, chunk->data() + from, bytes);
      to += bytes;
    }
    from += bytes;
  }
  std::memmove(chunk->data() + to, chunk->data() + from, chunk->end_ - from);
  chunk->end_ -= from - to;
  chunk->count_ -= removed;
  chunk->listpack_bytes_ -= removed * listpack_size(item);
  quota -= removed;
  return trim(chunk);
}

// Makes `bytes` of room at `offset`, which is updated. The allocator's size classes give spare
// room in proportion to the size; it goes to the end that is growing.
ListChunk* ListChunk::open_gap(ListChunk* chunk, size_t& offset, size_t bytes) {
  const size_t before = offset - chunk->begin_;
  const size_t after = chunk->end_ - offset;
  if (before == 0 && chunk->begin_ >= bytes) {
    offset = chunk->begin_ -= bytes;
    return chunk;
  }
  if (after == 0 && chunk->capacity_ - chunk->end_ >= bytes) {
    chunk->end_ += bytes;
    return chunk;
  }

  const size_t needed = before + bytes + after;
  ListChunk* target = chunk;
  if (needed > chunk->capacity_) {
    const size_t granted = allocation_size(sizeof(ListChunk) + needed);
    EBB_CHECK(granted <= std::numeric_limits<uint32_t>::max());
    target = new (allocate(granted)) ListChunk(*chunk);
    target->capacity_ = static_cast<uint32_t>(granted - sizeof(ListChunk));
  }
  // In place, this order is safe: either there is no first part, or it moves towards the front.
  const size_t begin = before == 0 && after > 0 ? target->capacity_ - needed : 0;
  std::memmove(target->data() + begin, chunk->data() + chunk->begin_, before);
  std::memmove(target->data() + begin + before + bytes, chunk->data() + offset, after);
  if (target != chunk) release(chunk);
  target->begin_ = static_cast<uint32_t>(begin);
  target->end_ = static_cast<uint32_t>(begin + needed);
  offset = begin + before;
  return target;
}

ListChunk* ListChunk::trim(ListChunk* chunk) {
  constexpr size_t kTolerableSpare = 64;
  if (chunk->capacity_ <= 2 * chunk->item_bytes() + kTolerableSpare) return chunk;
  ListChunk* const smaller = chunk->copy();
  release(chunk);
  return smaller;
}

size_t ListChunk::offset_of(size_t index) const {
  if (index <= count_ / 2) {
    size_t offset = begin_;
    for (; index > 0; --index) offset += bytes_for(item_after(offset));
    return offset;
  }
  size_t offset = end_;
  for (; index < count_; ++index) offset -= bytes_for(item_before(offset));
  return offset;
}

std::string_view ListChunk::item_after(size_t offset) const {
  const char* const text = data() + offset + 1;
  uint32_t length = static_cast<uint8_t>(text[-1]);
  if (length < kLongItem) return {text, length};
  std::memcpy(&length, text, sizeof length);
  return {text + sizeof length, length};
}

std::string_view ListChunk::item_before(size_t offset) const {
  const char* const end = data() + offset - 1;
  uint32_t length = static_cast<uint8_t>(*end);
  if (length < kLongItem) return {end - length, length};
  std::memcpy(&length, end - sizeof length, sizeof length);
  return {end - sizeof length - length, length};
}

}  // namespace ebb
