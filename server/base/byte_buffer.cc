#include "server/base/byte_buffer.h"

#include <algorithm>
#include <cstdint>
#include <utility>

namespace ebb {
namespace {

constexpr size_t kSmallestBuffer = 512;
constexpr size_t kSmallestDetached = size_t{64} << 10;
constexpr size_t kMostWastedShare = 8;

}  // namespace

void ByteBuffer::reallocate(size_t room) {
  SharedBytes storage;
  storage.reserve(size() + room);
  const std::span<char> space = storage.room();
  tail_ = std::copy(head_, tail_, space.data());
  begin_ = head_ = space.data();
  end_ = begin_ + space.size();
  storage_ = std::move(storage);
}

void ByteBuffer::insert(size_t position, std::string_view bytes) {
  if (!admit(bytes.size())) return;
  std::memmove(head_ + position + bytes.size(), head_ + position, size() - position);
  std::memcpy(head_ + position, bytes.data(), bytes.size());
  commit(bytes.size());
}

void ByteBuffer::shrink(size_t bytes) {
  rewind();
  const bool detached = begin_ == end_;
  if (detached && !empty()) return reallocate(0);
  if (!empty() || (capacity() <= bytes && !detached)) return;
  storage_ = {};
  begin_ = head_ = tail_ = end_ = nullptr;
}

std::optional<SharedBytes> ByteBuffer::detach(std::string_view part) {
  const std::less<const char*> before;
  if (part.size() < kSmallestDetached || before(part.data(), begin_) ||
      !before(part.data(), tail_) ||
      capacity() - part.size() > std::min<size_t>(part.size() / kMostWastedShare, UINT32_MAX)) {
    return std::nullopt;
  }
  storage_.narrow(part);
  begin_ = end_ = tail_;
  return storage_.share();
}

bool ByteBuffer::make_room_if_allowed(size_t bytes) {
  if (may_hold_ && !may_hold_(size() + bytes)) return false;
  make_room(bytes);
  return true;
}

void ByteBuffer::make_room(size_t bytes) {
  const size_t used = size();
  // Moving the bytes to the front is worth it only if that frees as many bytes as it moves.
  if (used + bytes > capacity() || head_ - begin_ < static_cast<ptrdiff_t>(used)) {
    return reallocate(std::max({kSmallestBuffer, used + bytes, used * 2}) - used);
  }
  std::memmove(begin_, head_, used);
  head_ = begin_;
  tail_ = begin_ + used;
}

}  // namespace ebb
