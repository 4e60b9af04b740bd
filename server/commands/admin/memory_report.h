#pragma once

#include <cstddef>

namespace ebb {

class Clients;
class Keyspace;
struct Stats;
namespace replication {
class Node;
}

// Where the memory is, in bytes, for INFO and MEMORY STATS.
struct MemoryReport {
  size_t used() const { return keyspace + buffers(); }
  // What `maxmemory` does not count.
  size_t buffers() const { return clients + backlog; }
  size_t dataset() const { return keyspace - indexes; }
  size_t overhead() const { return used() - dataset(); }

  size_t keyspace = 0;
  size_t indexes = 0;  // a part of `keyspace`
  size_t clients = 0;
  size_t backlog = 0;   // the part of the log that is in memory
  size_t peak = 0;      // of used()
  size_t resident = 0;  // the whole process, as the kernel sees it
  size_t keys = 0;
};

// Also raises the recorded peak, if need be.
MemoryReport measure_memory(const Keyspace& keyspace, const Clients& clients,
                            const replication::Node& node, Stats& stats);

// `part` / `whole`, or 0 of nothing.
double ratio_of(size_t part, size_t whole);

}  // namespace ebb
