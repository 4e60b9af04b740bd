#include "server/values/compact/packed_strings.h"

#include <algorithm>

#include "persistence/common/copy_bytes.h"
#include "server/values/compact/block.h"

namespace ebb {
namespace {

constexpr size_t kLargestPackedBlock = size_t{1} << 30;

}  // namespace

size_t PackedStrings::memory_bytes(const PackedStrings* block) {
  return block != nullptr ? allocation_size(sizeof(PackedStrings) + block->bytes_) : 0;
}

bool PackedStrings::has_room(const PackedStrings* block, size_t bytes) {
  return PackedStrings::bytes(block) + bytes < kLargestPackedBlock;
}

PackedStrings* PackedStrings::copy(const PackedStrings* block) {
  if (block == nullptr) return nullptr;
  return static_cast<PackedStrings*>(copy_block(block, sizeof(PackedStrings) + block->bytes_));
}

PackedStrings* PackedStrings::splice(PackedStrings* block, size_t offset, size_t removed,
                                     std::initializer_list<std::string_view> added) {
  Reader reader(block, offset);
  reader.skip(removed);
  const size_t old_tail = reader.offset();
  size_t new_tail = offset;
  for (const std::string_view text : added) {
    new_tail += text.size() + (text.size() < kLongLength ? 1 : 1 + sizeof(uint32_t));
  }
  const size_t old_bytes = bytes(block);
  const size_t new_bytes = old_bytes - old_tail + new_tail;
  const size_t new_count = count(block) - removed + added.size();
  const auto resize = [&] {
    block = static_cast<PackedStrings*>(
        resize_block(block, sizeof(PackedStrings) + old_bytes, sizeof(PackedStrings) + new_bytes));
  };

  if (block == nullptr || new_bytes > old_bytes) resize();
  if (new_tail != old_tail) {
    std::memmove(block->data() + new_tail, block->data() + old_tail, old_bytes - old_tail);
  }
  if (new_bytes < old_bytes) resize();

  char* out = block->data() + offset;
  for (const std::string_view text : added) {
    const auto length = static_cast<uint32_t>(text.size());
    *out++ = static_cast<char>(std::min<uint32_t>(length, kLongLength));
    if (length >= kLongLength) {
      std::memcpy(out, &length, sizeof length);
      out += sizeof length;
    }
    out = copy_bytes(text, out);
  }
  block->bytes_ = static_cast<uint32_t>(new_bytes);
  block->count_ = static_cast<uint32_t>(new_count);
  return block;
}

}  // namespace ebb
