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

// The same three for entries, which are many and small: their sizes go in finer steps.
void* allocate_snug(size_t bytes);
void release_snug(void* memory, size_t bytes);
size_t snug_size(size_t bytes);

// Asks the kernel to back what is allocated from now on with huge pages, so that a lookup in a
// large data set has fewer addresses to translate. Redis must avoid huge pages, since after a fork
// each write copies one; Ebb never forks. Returns whether the kernel took the request.
bool prefer_huge_pages();

// Hands unused pages back to the operating system.
void return_free_memory();
// Whether each page goes back as it is freed, or is kept for a second in case it is wanted again.
void set_prompt_memory_return(bool prompt);

}  // namespace ebb
