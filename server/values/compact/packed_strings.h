#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <string_view>

namespace ebb {

// Byte strings end to end in one block, each after its length: one byte, or kLongLength and four
// more. It is the compact form of a hash (field, value, ...), a sorted set (member, score, ...)
// and a set. A null pointer stands for a block with no strings, which is why the functions are
// static. Those that change a block return where it now is.
class PackedStrings {
 public:
  // Reads the strings in order.
  class Reader {
   public:
    explicit Reader(const PackedStrings* block, size_t offset = 0)
        : start_(block != nullptr ? block->data() : nullptr),
          at_(start_ + offset),
          end_(block != nullptr ? start_ + block->bytes_ : nullptr) {}

    bool done() const { return at_ == end_; }
    // Where the next string starts, as `splice` takes it.
    size_t offset() const { return at_ - start_; }

    std::string_view next() {
      uint32_t length = static_cast<uint8_t>(*at_++);
      if (length == kLongLength) [[unlikely]] {
        std::memcpy(&length, at_, sizeof length);
        at_ += sizeof length;
      }
      at_ += length;
      return {at_ - length, length};
    }

    void skip(size_t count) {
      for (; count > 0; --count) next();
    }

    // Moves to the first record of `width` strings that starts with `key`, or else to the end.
    bool seek(std::string_view key, size_t width) {
      while (!done()) {
        const char* const record = at_;
        const std::string_view text = next();
        // Keys tend to share a prefix, so the last byte rules most of them out.
        if (text.size() == key.size() && (key.empty() || text.back() == key.back()) &&
            text == key) {
          at_ = record;
          return true;
        }
        skip(width - 1);
      }
      return false;
    }

   private:
    const char* start_;
    const char* at_;
    const char* end_;
  };

  static size_t count(const PackedStrings* block) { return block != nullptr ? block->count_ : 0; }
  static size_t memory_bytes(const PackedStrings* block);
  // Whatever the settings allow, a block stays below 1 GB.
  static bool has_room(const PackedStrings* block, size_t bytes);

  [[nodiscard]] static PackedStrings* copy(const PackedStrings* block);
  // Replaces `removed` strings from `offset` on with `added`.
  [[nodiscard]] static PackedStrings* splice(PackedStrings* block, size_t offset, size_t removed,
                                             std::initializer_list<std::string_view> added = {});
  [[nodiscard]] static PackedStrings* append(PackedStrings* block,
                                             std::initializer_list<std::string_view> added) {
    return splice(block, bytes(block), 0, added);
  }

 private:
  static constexpr uint8_t kLongLength = 255;

  static size_t bytes(const PackedStrings* block) { return block != nullptr ? block->bytes_ : 0; }
  char* data() { return reinterpret_cast<char*>(this + 1); }
  const char* data() const { return reinterpret_cast<const char*>(this + 1); }

  uint32_t bytes_;
  uint32_t count_;
};

}  // namespace ebb
