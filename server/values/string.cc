#include "server/values/string.h"

#include <algorithm>

#include "server/base/memory.h"

namespace ebb {
namespace {

constexpr size_t kMostSpareBytes = size_t{1} << 20;

}  // namespace

String::String(std::string_view bytes) {
  reserve(bytes.size());
  write(0, bytes);
}

String::~String() {
  release(block_);
}

void String::write(size_t offset, std::string_view text) {
  const size_t end = offset + text.size();
  if (block_ == nullptr || end > block_->capacity) reserve(end + std::min(end, kMostSpareBytes));
  if (offset > block_->size) std::fill(bytes() + block_->size, bytes() + offset, '\0');
  std::copy(text.begin(), text.end(), bytes() + offset);
  block_->size = std::max(block_->size, end);
}

std::span<char> String::open(size_t least_size) {
  if (block_ == nullptr) reserve(least_size);
  write(least_size, {});
  return {bytes(), size()};
}

void String::reserve(size_t capacity) {
  const size_t used = size();
  const size_t granted = allocation_size(sizeof(Block) + capacity);
  block_ = static_cast<Block*>(reallocate(block_, granted));
  *block_ = {.size = used, .capacity = granted - sizeof(Block)};
}

}  // namespace ebb
