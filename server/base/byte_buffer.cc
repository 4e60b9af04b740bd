#include "server/base/byte_buffer.h"

#include <algorithm>

#include "server/base/memory.h"

namespace ebb {
namespace {

constexpr size_t kSmallestBuffer = 512;

}  // namespace

ByteBuffer::~ByteBuffer() {
  release(begin_);
}

void ByteBuffer::insert(size_t position, std::string_view bytes) {
  if (!admit(bytes.size())) return;
  std::memmove(head_ + position + bytes.size(), head_ + position, size() - position);
  std::memcpy(head_ + position, bytes.data(), bytes.size());
  commit(bytes.size());
}

void ByteBuffer::shrink(size_t bytes) {
  rewind();
  if (!empty() || capacity() <= bytes) return;
  release(begin_);
  begin_ = head_ = tail_ = end_ = nullptr;
}

bool ByteBuffer::make_room_if_allowed(size_t bytes) {
  if (may_hold_ && !may_hold_(size() + bytes)) return false;
  make_room(bytes);
  return true;
}

void ByteBuffer::make_room(size_t bytes) {
  const size_t used = size();
  // Sliding down is worth it only if it frees as many bytes as it moves.
  if (used + bytes <= capacity() && static_cast<size_t>(head_ - begin_) >= used) {
    std::memmove(begin_, head_, used);
  } else {
    const size_t grown = allocation_size(std::max({kSmallestBuffer, used + bytes, used * 2}));
    char* const storage = static_cast<char*>(allocate(grown));
    if (used > 0) std::memcpy(storage, head_, used);
    release(begin_);
    begin_ = storage;
    end_ = storage + grown;
  }
  head_ = begin_;
  tail_ = begin_ + used;
}

}  // namespace ebb
