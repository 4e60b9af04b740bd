#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "server/keyspace/keyspace.h"

namespace ebb {

// Chooses and deletes keys as `maxmemory-policy` says. Only a primary that can log may use it.
class Evictor {
 public:
  explicit Evictor(Keyspace& keyspace) : keyspace_(keyspace) {}

  bool over_limit() const {
    const size_t limit = keyspace_.settings_.maxmemory;
    return limit != 0 && keyspace_.memory_bytes() > limit;
  }

  // False if the policy allows no key to go.
  bool evict_one();

 private:
  struct Victim {
    uint32_t database = 0;
    Entry* entry = nullptr;
  };
  // A candidate holds the key's name, since the entry may have been freed by the time it is chosen.
  struct EvictionCandidate {
    uint64_t coldness;
    uint32_t database;
    std::string key;
  };

  Victim pick(bool needs_deadline);
  Victim soonest_to_expire() const;
  Victim coldest(bool needs_deadline);
  uint64_t coldness(const Entry& entry) const;

  Keyspace& keyspace_;
  // The coldest of the keys sampled so far, coldest last. Keeping them between evictions brings
  // a few samples close to true LRU.
  std::vector<EvictionCandidate> pool_;
};

}  // namespace ebb
