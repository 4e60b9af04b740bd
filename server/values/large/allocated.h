#pragma once

#include <cstddef>

#include "server/base/memory.h"

namespace ebb {

// A base for objects that live in the data set's memory.
struct Allocated {
  static void* operator new(size_t bytes) { return allocate(bytes); }
  static void operator delete(void* memory) { release(memory); }
};

// The same for what a standard container holds.
template <typename T>
struct DataAllocator {
  using value_type = T;

  DataAllocator() = default;
  template <typename Other>
  explicit DataAllocator(const DataAllocator<Other>& /*other*/) {}

  // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer
  T* allocate(size_t count) { return static_cast<T*>(ebb::allocate(count * sizeof(T))); }
  void deallocate(T* memory, size_t /*count*/) { release(static_cast<void*>(memory)); }
  bool operator==(const DataAllocator&) const = default;
};

}  // namespace ebb
