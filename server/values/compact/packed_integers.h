#pragma once

#include <cstddef>
#include <cstdint>

namespace ebb {

// Distinct integers in ascending order in one block, each as wide as the widest needs: 2, 4 or 8
// bytes. As with PackedStrings, a null pointer is an empty block and changes may move it.
class alignas(int64_t) PackedIntegers {
 public:
  struct SearchResult {
    size_t index;  // where the number is, or else would go
    bool found;
  };

  static size_t count(const PackedIntegers* block) { return block != nullptr ? block->count_ : 0; }
  static size_t memory_bytes(const PackedIntegers* block);
  static SearchResult find(const PackedIntegers* block, int64_t number);
  int64_t at(size_t index) const { return load(index, width_); }

  [[nodiscard]] static PackedIntegers* copy(const PackedIntegers* block);
  [[nodiscard]] static PackedIntegers* insert(PackedIntegers* block, size_t index, int64_t number);
  [[nodiscard]] static PackedIntegers* erase(PackedIntegers* block, size_t index);

 private:
  static PackedIntegers* resize(PackedIntegers* block, size_t count, size_t width);

  size_t total_bytes() const { return sizeof(PackedIntegers) + size_t{count_} * width_; }
  char* address(size_t index) { return reinterpret_cast<char*>(this + 1) + index * width_; }
  int64_t load(size_t index, size_t width) const;
  void store(size_t index, int64_t number);

  uint32_t count_;
  uint32_t width_;
};

}  // namespace ebb
