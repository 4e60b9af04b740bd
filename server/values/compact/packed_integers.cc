#include "server/values/compact/packed_integers.h"

#include <utility>

#include "server/values/compact/block.h"

namespace ebb {
namespace {

size_t width_for(int64_t number) {
  if (std::in_range<int16_t>(number)) return sizeof(int16_t);
  return std::in_range<int32_t>(number) ? sizeof(int32_t) : sizeof(int64_t);
}

template <typename Integer>
int64_t load_as(const char* from) {
  Integer number;
  std::memcpy(&number, from, sizeof number);
  return number;
}

template <typename Integer>
void store_as(char* to, int64_t number) {
  const auto narrow = static_cast<Integer>(number);
  std::memcpy(to, &narrow, sizeof narrow);
}

}  // namespace

size_t PackedIntegers::memory_bytes(const PackedIntegers* block) {
  return block != nullptr ? allocation_size(block->total_bytes()) : 0;
}

PackedIntegers::SearchResult PackedIntegers::find(const PackedIntegers* block, int64_t number) {
  size_t low = 0;
  size_t high = count(block);
  while (low < high) {
    const size_t middle = (low + high) / 2;
    const int64_t there = block->at(middle);
    if (there == number) return {middle, true};
    if (there < number) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return {low, false};
}

PackedIntegers* PackedIntegers::copy(const PackedIntegers* block) {
  if (block == nullptr) return nullptr;
  return static_cast<PackedIntegers*>(copy_block(block, block->total_bytes()));
}

PackedIntegers* PackedIntegers::insert(PackedIntegers* block, size_t index, int64_t number) {
  const size_t old_count = count(block);
  const size_t old_width = block != nullptr ? block->width_ : 0;
  block = resize(block, old_count + 1, std::max(old_width, width_for(number)));
  if (block->width_ != old_width) {
    for (size_t at = old_count; at-- > 0;) block->store(at, block->load(at, old_width));
  }
  std::copy_backward(block->address(index), block->address(old_count),
                     block->address(old_count + 1));
  block->store(index, number);
  return block;
}

PackedIntegers* PackedIntegers::erase(PackedIntegers* block, size_t index) {
  std::copy(block->address(index + 1), block->address(block->count_), block->address(index));
  return resize(block, block->count_ - 1, block->width_);
}

PackedIntegers* PackedIntegers::resize(PackedIntegers* block, size_t count, size_t width) {
  block = static_cast<PackedIntegers*>(resize_block(
      block, block != nullptr ? block->total_bytes() : 0, sizeof(PackedIntegers) + count * width));
  block->count_ = static_cast<uint32_t>(count);
  block->width_ = static_cast<uint32_t>(width);
  return block;
}

int64_t PackedIntegers::load(size_t index, size_t width) const {
  const char* const from = reinterpret_cast<const char*>(this + 1) + index * width;
  if (width == sizeof(int16_t)) return load_as<int16_t>(from);
  return width == sizeof(int32_t) ? load_as<int32_t>(from) : load_as<int64_t>(from);
}

void PackedIntegers::store(size_t index, int64_t number) {
  if (width_ == sizeof(int16_t)) {
    store_as<int16_t>(address(index), number);
  } else if (width_ == sizeof(int32_t)) {
    store_as<int32_t>(address(index), number);
  } else {
    store_as<int64_t>(address(index), number);
  }
}

}  // namespace ebb
