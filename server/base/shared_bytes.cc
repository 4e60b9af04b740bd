#include "server/base/shared_bytes.h"

#include <algorithm>
#include <atomic>

#include "persistence/common/copy_bytes.h"
#include "server/base/memory.h"

namespace ebb {

SharedBytes::SharedBytes(std::string_view bytes) {
  reserve(bytes.size());
  copy_bytes(bytes, room().data());
  resize(bytes.size());
}

SharedBytes SharedBytes::share() const {
  if (block_ != nullptr) std::atomic_ref(block_->owners).fetch_add(1, std::memory_order_relaxed);
  SharedBytes other;
  other.block_ = block_;
  return other;
}

bool SharedBytes::is_shared() const {
  return block_ != nullptr && std::atomic_ref(block_->owners).load(std::memory_order_acquire) > 1;
}

void SharedBytes::reserve(size_t capacity) {
  // A block that is shared or narrowed cannot grow in place, so it is copied and then released.
  SharedBytes before;
  if (is_shared() || (block_ != nullptr && block_->start > 0)) before = std::move(*this);
  const size_t used = std::max(size(), before.size());
  const size_t granted = allocation_size(sizeof(BlockHeader) + capacity);
  block_ = static_cast<BlockHeader*>(reallocate(block_, granted));
  *block_ = {.owners = 1, .start = 0, .size = used, .capacity = granted - sizeof(BlockHeader)};
  copy_bytes(before.view(), room().data());
}

void SharedBytes::narrow(std::string_view part) {
  block_->start += static_cast<uint32_t>(part.data() - room().data());
  block_->size = part.size();
}

void SharedBytes::drop_reference() {
  if (std::atomic_ref(block_->owners).fetch_sub(1, std::memory_order_acq_rel) == 1) release(block_);
}

}  // namespace ebb
