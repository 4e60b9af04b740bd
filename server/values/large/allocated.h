#pragma once

#include <cstddef>

#include "server/base/memory.h"

namespace ebb {

// A base for objects that live in the data set's memory.
struct Allocated {
  static void* operator new(size_t bytes) { return allocate(bytes); }
  static void operator delete(void* memory) { release(memory); }
};

}  // namespace ebb
