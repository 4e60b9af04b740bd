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

#include "persistence/base/logging.h"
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

void* allocate(size_t bytes) {
  return or_stop(mi_malloc(bytes), bytes);
}

void* reallocate(void* memory, size_t bytes) {
  return or_stop(mi_realloc(memory, bytes), bytes);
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

// mimalloc aligns blocks of this size anyway, but if asked to would take twice as much.
void* allocate_slab() {
  constexpr size_t kBytes = Slabs::kSlabBytes;
  void* const slab = allocate(kBytes);
  if (reinterpret_cast<uintptr_t>(slab) % kBytes == 0) return slab;
  release(slab);
  return or_stop(mi_malloc_aligned(kBytes, kBytes), kBytes);
}

// Like the heap beneath it, it is the process's and is never destroyed.
Slabs& slabs() {
  static Slabs& slabs = *new Slabs({allocate_slab, release});
  return slabs;
}

}  // namespace

void* allocate_snug(size_t bytes) {
  return bytes <= Slabs::kLargestBlock ? slabs().allocate(bytes) : allocate(bytes);
}

void release_snug(void* memory, size_t bytes) {
  bytes <= Slabs::kLargestBlock ? slabs().release(memory) : release(memory);
}

size_t snug_size(size_t bytes) {
  return bytes <= Slabs::kLargestBlock ? Slabs::block_size(bytes) : allocation_size(bytes);
}

// mimalloc's own option for huge pages would keep it from ever returning them. It does return those
// of an arena.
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
  // The calling thread has a segment already.
  const std::unique_ptr<void, void (*)(void*)> sample(allocate(1), &release);
  const uintptr_t segment = reinterpret_cast<uintptr_t>(sample.get()) & ~(kSegmentBytes - 1);
  ::madvise(reinterpret_cast<void*>(segment), kSegmentBytes, MADV_HUGEPAGE);
  void* const start = mi_arena_area(arena, &bytes);
  return ::madvise(start, bytes, MADV_HUGEPAGE) == 0;
}

void return_free_memory() {
  mi_collect(true);
}

void set_prompt_memory_return(bool prompt) {
  mi_option_set(mi_option_decommit_delay, prompt ? 0 : 1000);
}

#else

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

void* allocate_snug(size_t bytes) {
  return allocate(bytes);
}

void release_snug(void* memory, size_t /*bytes*/) {
  release(memory);
}

size_t snug_size(size_t bytes) {
  return bytes;
}

bool prefer_huge_pages() {
  return false;
}

void return_free_memory() {}

void set_prompt_memory_return(bool /*prompt*/) {}

#endif

}  // namespace ebb
