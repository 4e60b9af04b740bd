#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "server/base/shared_bytes.h"

namespace ebb {

// Contiguous bytes that are added at the back and consumed from the front. Views last until the
// next call that makes room.
class ByteBuffer {
 public:
  ByteBuffer() = default;
  ByteBuffer(const ByteBuffer&) = delete;
  ByteBuffer& operator=(const ByteBuffer&) = delete;

  size_t size() const { return static_cast<size_t>(tail_ - head_); }
  bool empty() const { return tail_ == head_; }
  size_t capacity() const { return static_cast<size_t>(end_ - std::min(begin_, head_)); }
  std::string_view view() const { return {head_, size()}; }

  // Room for at least `bytes` at the back. Say how much of it was filled with `commit`.
  std::span<char> prepare(size_t bytes) {
    if (static_cast<size_t>(end_ - tail_) < bytes) [[unlikely]] {
      make_room(bytes);
    }
    return {tail_, end_};
  }
  void commit(size_t bytes) { tail_ += bytes; }
  // Moves the bytes to new storage, with no more than that much room after them.
  void reallocate(size_t room);

  // `may_hold` is asked, with the size that is wanted, whenever `admit` needs more storage.
  void guard(std::function<bool(size_t)> may_hold) { may_hold_ = std::move(may_hold); }
  // Makes room as `prepare` does, unless the guard refuses. The room then starts at `room()`.
  bool admit(size_t bytes) {
    return static_cast<size_t>(end_ - tail_) >= bytes || make_room_if_allowed(bytes);
  }
  char* room() { return tail_; }

  // These two drop bytes that the guard refuses.
  void append(std::string_view bytes) {
    if (bytes.empty() || !admit(bytes.size())) return;
    std::memcpy(tail_, bytes.data(), bytes.size());
    commit(bytes.size());
  }
  void insert(size_t position, std::string_view bytes);
  void truncate(size_t size) { tail_ = head_ + size; }

  // Moves no bytes, so a `prepare` that is being filled stays valid.
  void consume(size_t bytes) { head_ += bytes; }

  // If the buffer is empty, starts again at its front, which is likely to be in the cache.
  void rewind() {
    if (empty()) head_ = tail_ = begin_;
  }
  // Rewinds, and frees empty storage that is larger than `bytes`. Storage that was detached is
  // always released, which ends all views.
  void shrink(size_t bytes);

  // Turns the storage into a SharedBytes that holds `part`, if `part` is large and nearly fills it.
  // The bytes stay where they are, and the buffer never writes there again.
  std::optional<SharedBytes> detach(std::string_view part);

 private:
  [[gnu::noinline]] void make_room(size_t bytes);
  [[gnu::cold]] bool make_room_if_allowed(size_t bytes);

  SharedBytes storage_;
  // The start of the reusable storage, which is empty after `detach`.
  char* begin_ = nullptr;
  char* head_ = nullptr;
  char* tail_ = nullptr;
  char* end_ = nullptr;
  std::function<bool(size_t)> may_hold_;
};

}  // namespace ebb
