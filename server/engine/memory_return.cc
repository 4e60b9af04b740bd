#include "server/engine/memory_return.h"

#include <algorithm>
#include <utility>

#include "server/base/memory.h"
#include "server/keyspace/keyspace.h"

namespace ebb {
namespace {

constexpr uint64_t kChangesPerLook = 4096;
// Data that has lost this much since the last sweep is shrinking.
constexpr size_t kShrinkingBytes = size_t{4} << 20;
// A fall is large if it is of this much, and of a quarter.
constexpr size_t kWorthCollectingBytes = size_t{16} << 20;

}  // namespace

void MemoryReturn::end_turn() {
  if (keyspace_.changes() - changes_at_last_look_ < kChangesPerLook) return;
  changes_at_last_look_ = keyspace_.changes();
  const size_t bytes = keyspace_.memory_bytes();
  peak_since_sweep_ = std::max(peak_since_sweep_, bytes);
  if (peak_since_sweep_ - bytes >= kShrinkingBytes) set_prompt_memory_return(true);
}

void MemoryReturn::sweep() {
  const size_t bytes = keyspace_.memory_bytes();
  const size_t peak = std::max(std::exchange(peak_since_sweep_, bytes), bytes);
  const bool freeing = keyspace_.objects_being_freed() > 0;
  set_prompt_memory_return(freeing || peak - bytes >= kShrinkingBytes);
  peak_since_collection_ = std::max(peak_since_collection_, peak);
  if (freeing || peak_since_collection_ - bytes < std::max(kWorthCollectingBytes, bytes / 3))
    return;
  // Values that the reclaimer freed reach the allocator's pages only now, perhaps a sweep later.
  set_prompt_memory_return(true);
  return_free_memory();
  peak_since_collection_ = bytes;
}

}  // namespace ebb
