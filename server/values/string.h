#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

namespace ebb {

// A string value that is too long to live in its entry, or is changed in place. Like the
// collections it is one word, and may be relocated with memcpy.
class String {
 public:
  String() = default;
  explicit String(std::string_view bytes);
  String(String&& other) noexcept : block_(std::exchange(other.block_, nullptr)) {}
  String& operator=(String&& other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }
  ~String();

  size_t size() const { return block_ != nullptr ? block_->size : 0; }
  bool empty() const { return size() == 0; }
  std::string_view view() const {
    return block_ != nullptr ? std::string_view(bytes(), size()) : "";
  }
  size_t memory_bytes() const { return block_ != nullptr ? sizeof(Block) + block_->capacity : 0; }
  std::string_view encoding_name() const { return "raw"; }
  String clone() const { return String(view()); }

  // Overwrites from `offset` on, first padding with zero bytes up to it if need be.
  void write(size_t offset, std::string_view text);
  void append(std::string_view text) { write(size(), text); }
  // The bytes, to be changed in place, after padding them with zeros up to `least_size`.
  std::span<char> open(size_t least_size = 0);

 private:
  struct Block {
    size_t size;
    size_t capacity;
  };

  char* bytes() const { return reinterpret_cast<char*>(block_ + 1); }
  void reserve(size_t capacity);

  Block* block_ = nullptr;
};

}  // namespace ebb
