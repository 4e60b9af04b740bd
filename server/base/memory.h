#pragma once

#include <cstddef>

namespace ebb {

// Raw memory for the data set, aligned to 8 bytes. Any thread may release it. Running out of
// memory stops the process: `maxmemory` is the way to stay below that.
void* allocate(size_t bytes);
void* reallocate(void* memory, size_t bytes);
void release(void* memory);

// What a request for `bytes` really takes. Asking for that much instead costs nothing more.
size_t allocation_size(size_t bytes);

// Hands unused pages back to the operating system.
void return_free_memory();

}  // namespace ebb
