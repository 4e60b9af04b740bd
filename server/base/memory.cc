#include "server/base/memory.h"

#include <cstdlib>

#ifdef EBB_MIMALLOC
#include <mimalloc.h>
#endif

#include "persistence/base/logging.h"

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
  return mi_good_size(bytes);
}

void return_free_memory() {
  mi_collect(true);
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

void return_free_memory() {}

#endif

}  // namespace ebb
