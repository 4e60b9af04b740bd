#pragma once

#include <cstddef>
#include <optional>

namespace ebb {

// Raw memory for the data set, aligned to 8 bytes. Any thread may release it. Running out of
// memory stops the process: `maxmemory` is the way to stay below that.
//
// The memory comes from a heap of its own. When another thread releases blocks, the next allocation
// from their heap has to collect them, which takes seconds after a large value. `new` and `malloc`
// are called under locks that heartbeats need, so they must not share that heap.
void* allocate(size_t bytes);
void* reallocate(void* memory, size_t bytes);
void release(void* memory);

// While it exists, the calling thread's `new` and `malloc` use the data set's heap too. It is for
// code that grows a standard container of data, and that takes no lock meanwhile.
class DataHeapScope {
 public:
  DataHeapScope();
  ~DataHeapScope();
  DataHeapScope(const DataHeapScope&) = delete;
  DataHeapScope& operator=(const DataHeapScope&) = delete;

 private:
  void* outer_heap_ = nullptr;
};

// How many blocks the calling thread holds in the heap of `new` and `malloc`. It is nullopt with an
// allocator that does not say.
std::optional<size_t> blocks_outside_data_heap();

// The size that the allocator really uses for `bytes`. Asking for that size costs nothing more.
size_t allocation_size(size_t bytes);

// These three are for entries, which are many and small, so their sizes go in finer steps. The
// caller passes the size again to release one.
void* allocate_entry(size_t bytes);
void release_entry(void* memory, size_t bytes);
size_t entry_allocation_size(size_t bytes);

// Asks the kernel to back what is allocated from now on with huge pages, so that a lookup in a
// large data set has fewer addresses to translate. Redis must avoid huge pages, since after a fork
// each write copies one; Ebb never forks. Returns whether the kernel took the request.
bool prefer_huge_pages();

// Hands unused pages back to the operating system.
void return_free_memory();
// Whether each page goes back as it is freed, or is kept for a second in case it is wanted again.
void set_prompt_memory_return(bool prompt);

}  // namespace ebb
