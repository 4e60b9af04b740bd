#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

namespace ebb {

// Bytes in a block that counts its owners, so that a large value can be in its key, in the log and
// in replies without being copied. Each owner may be on a thread of its own. It is one word, and
// may be relocated with memcpy.
class SharedBytes {
 public:
  SharedBytes() = default;
  // A copy, with no more room than the allocator gives anyway.
  explicit SharedBytes(std::string_view bytes);
  SharedBytes(SharedBytes&& other) noexcept : block_(std::exchange(other.block_, nullptr)) {}
  SharedBytes& operator=(SharedBytes&& other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }
  ~SharedBytes() {
    if (block_ != nullptr) drop_reference();
  }

  size_t size() const { return block_ != nullptr ? block_->size : 0; }
  std::string_view view() const {
    return block_ != nullptr ? std::string_view(room().data(), size()) : "";
  }
  size_t memory_bytes() const {
    return block_ != nullptr ? sizeof(BlockHeader) + block_->capacity : 0;
  }

  // Another owner of the same bytes.
  SharedBytes share() const;
  bool is_shared() const;

  // Makes this the only owner of a block with `capacity` bytes of room, which is at least its size.
  void reserve(size_t capacity);

  // The bytes and the rest of their block. Only a sole owner may write there, or call these two.
  std::span<char> room() const {
    if (block_ == nullptr) return {};
    return std::span(reinterpret_cast<char*>(block_ + 1), block_->capacity).subspan(block_->start);
  }
  // Makes the first `size` bytes of the room its contents.
  void resize(size_t size) { block_->size = size; }
  // Makes `part` its contents. `part` must lie in the room, and start in the block's first 4 GB.
  void narrow(std::string_view part);

 private:
  struct BlockHeader {
    uint32_t owners;  // used atomically
    uint32_t start;
    size_t size;
    size_t capacity;
  };

  void drop_reference();

  BlockHeader* block_ = nullptr;
};

}  // namespace ebb
