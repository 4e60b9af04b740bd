#include "server/base/slabs.h"

#include <cstdint>
#include <new>
#include <utility>

namespace ebb {

Slabs::~Slabs() {
  for (Size& size : sizes_) size.with_room.clear_and_dispose(source_.release);
}

void* Slabs::allocate(size_t bytes) {
  bytes = block_size(bytes);
  Size& size = size_for(bytes);
  const std::lock_guard lock(size.mutex);
  if (size.with_room.empty()) size.with_room.push_back(*new (source_.allocate()) Slab(bytes));
  Slab& slab = size.with_room.front();
  void* const block =
      slab.freed != nullptr
          ? static_cast<void*>(std::exchange(slab.freed, slab.freed->next))
          : reinterpret_cast<char*>(&slab) + std::exchange(slab.untouched, slab.untouched + bytes);
  ++slab.blocks_in_use;
  if (slab.full()) size.with_room.pop_front();
  return block;
}

void Slabs::release(void* block) {
  Slab& slab = *reinterpret_cast<Slab*>(reinterpret_cast<uintptr_t>(block) & ~(kSlabBytes - 1));
  Size& size = size_for(slab.block_bytes);
  std::unique_lock lock(size.mutex);
  // A slab that was full goes to the back of the list, so that it can gather more room, or empty,
  // before it is used again.
  if (slab.full()) size.with_room.push_back(slab);
  slab.freed = new (block) FreeBlock{slab.freed};
  // The last slab with room is kept, or else a key that comes and goes would allocate a slab each
  // time.
  if (--slab.blocks_in_use > 0 || size.with_room.size() == 1) return;
  size.with_room.erase(size.with_room.iterator_to(slab));
  lock.unlock();
  source_.release(&slab);
}

}  // namespace ebb
