#include "server/base/memory.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <memory>

#ifdef EBB_MIMALLOC
#include <mimalloc.h>
#endif

#include "persistence/common/logging.h"
#include "server/base/slabs.h"

namespace ebb {
namespace {

void* or_stop(void* memory, size_t bytes) {
  if (memory == nullptr) [[unlikely]] {
    log_error("Out of memory allocating {} bytes. Set maxmemory below what the host has.", bytes);
    std::abort();
  }
  return memory;
}

}  // namespace

#ifdef EBB_MIMALLOC

namespace {

// Only one thread may allocate from a heap. mimalloc deletes it with its thread, and keeps its
// blocks.
mi_heap_t* data_heap() {
  thread_local mi_heap_t* heap = nullptr;
  if (heap == nullptr) [[unlikely]] {
    heap = static_cast<mi_heap_t*>(or_stop(mi_heap_new(), 0));
  }
  return heap;
}

}  // namespace

DataHeapScope::DataHeapScope() : outer_heap_(mi_heap_set_default(data_heap())) {}

DataHeapScope::~DataHeapScope() {
  mi_heap_set_default(static_cast<mi_heap_t*>(outer_heap_));
}

std::optional<size_t> blocks_outside_data_heap() {
  const auto add = [](const mi_heap_t* /*heap*/, const mi_heap_area_t* area, void* /*block*/,
                      size_t /*block_bytes*/, void* total) {
    *static_cast<size_t*>(total) += area->used;
    return true;
  };
  size_t total = 0;
  mi_heap_visit_blocks(mi_heap_get_backing(), /*visit_all_blocks=*/false, add, &total);
  return total;
}

void* allocate(size_t bytes) {
  return or_stop(mi_heap_malloc(data_heap(), bytes), bytes);
}

void* reallocate(void* memory, size_t bytes) {
  return or_stop(mi_heap_realloc(data_heap(), memory, bytes), bytes);
}

void release(void* memory) {
  mi_free(memory);
}

size_t allocation_size(size_t bytes) {
  // Up to here, mimalloc's sizes go in steps of 16.
  if (bytes > 8 && bytes <= 128) return (bytes + 15) & ~size_t{15};
  return mi_good_size(bytes);
}

namespace {

// mimalloc normally aligns a block of a slab's size by itself. Asking it for the alignment would
// take twice the memory, so that is only the fallback.
void* allocate_slab() {
  constexpr size_t kBytes = Slabs::kSlabBytes;
  void* const slab = allocate(kBytes);
  if (reinterpret_cast<uintptr_t>(slab) % kBytes == 0) return slab;
  release(slab);
  return or_stop(mi_heap_malloc_aligned(data_heap(), kBytes, kBytes), kBytes);
}

// The slabs belong to the whole process, like the heap beneath them, and are never destroyed.
Slabs& slabs() {
  static Slabs& slabs = *new Slabs({allocate_slab, release});
  return slabs;
}

}  // namespace

void* allocate_entry(size_t bytes) {
  return bytes <= Slabs::kLargestBlock ? slabs().allocate(bytes) : allocate(bytes);
}

void release_entry(void* memory, size_t bytes) {
  bytes <= Slabs::kLargestBlock ? slabs().release(memory) : release(memory);
}

size_t entry_allocation_size(size_t bytes) {
  return bytes <= Slabs::kLargestBlock ? Slabs::block_size(bytes) : allocation_size(bytes);
}

// With mimalloc's own option for huge pages, it would never return them to the system. It does
// return the pages of an arena, so this reserves an arena and asks the kernel to back it with huge
// pages.
bool prefer_huge_pages() {
  constexpr size_t kSegmentBytes = size_t{32} << 20;
  rlimit address_space{};
  if (::getrlimit(RLIMIT_AS, &address_space) != 0 || address_space.rlim_cur != RLIM_INFINITY) {
    return false;
  }
  auto bytes = static_cast<size_t>(::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE));
  mi_arena_id_t arena = 0;
  if (mi_reserve_os_memory_ex(bytes, /*commit=*/false, /*allow_large=*/false, /*exclusive=*/false,
                              &arena) != 0) {
    return false;
  }
  // The calling thread already has a mimalloc segment outside the arena, which needs the advice
  // too.
  const std::unique_ptr<void, void (*)(void*)> sample(allocate(1), &release);
  const uintptr_t segment = reinterpret_cast<uintptr_t>(sample.get()) & ~(kSegmentBytes - 1);
  ::madvise(reinterpret_cast<void*>(segment), kSegmentBytes, MADV_HUGEPAGE);
  void* const start = mi_arena_area(arena, &bytes);
  return ::madvise(start, bytes, MADV_HUGEPAGE) == 0;
}

void return_free_memory() {
  mi_heap_collect(data_heap(), true);
  mi_collect(true);
}

void set_prompt_memory_return(bool prompt) {
  mi_option_set(mi_option_decommit_delay, prompt ? 0 : 1000);
}

#else

DataHeapScope::DataHeapScope() = default;
DataHeapScope::~DataHeapScope() = default;

std::optional<size_t> blocks_outside_data_heap() {
  return std::nullopt;
}

void* allocate(size_t bytes) {
  return or_stop(std::malloc(bytes), bytes);
}

void* reallocate(void* memory, size_t bytes) {
  return or_stop(std::realloc(memory, bytes), bytes);
}

void release(void* memory) {
  std::free(memory);
}

size_t allocation_size(size_t bytes) {
  return bytes;
}

void* allocate_entry(size_t bytes) {
  return allocate(bytes);
}

void release_entry(void* memory, size_t /*bytes*/) {
  release(memory);
}

size_t entry_allocation_size(size_t bytes) {
  return bytes;
}

bool prefer_huge_pages() {
  return false;
}

void return_free_memory() {}

void set_prompt_memory_return(bool /*prompt*/) {}

#endif

}  // namespace ebb
