#pragma once

#include <cstddef>
#include <cstdint>

namespace ebb {

class Keyspace;

// Returns the memory of deleted data to the system.
//
// The allocator holds on to a freed page for a second, in case it is wanted again, and gives it
// back only if it is still busy nearby by then. After a mass deletion it is not. So while the data
// is shrinking each page goes back as it is freed, and after a large fall the rest are collected.
class MemoryReturn {
 public:
  explicit MemoryReturn(const Keyspace& keyspace) : keyspace_(keyspace) {}

  void end_turn();
  // Once a second.
  void sweep();

 private:
  const Keyspace& keyspace_;
  uint64_t changes_at_last_look_ = 0;
  size_t peak_since_sweep_ = 0;
  size_t peak_since_collection_ = 0;
};

}  // namespace ebb
