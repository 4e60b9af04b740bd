#pragma once

#include <absl/container/btree_set.h>

#include <cstddef>
#include <cstdint>
#include <map>

#include "server/keyspace/entry.h"

namespace ebb {

// The entries that have a deadline, in order of it. It does not own them.
//
// Time is cut into spans of about nine minutes, each with a B-tree of its own. Within a span, the
// deadline and the entry's address fit one word together, so a deadline costs about ten bytes.
class DeadlineIndex {
 public:
  size_t size() const { return size_; }
  size_t memory_bytes() const;

  // An entry's deadline must not change between these two.
  void insert(Entry* entry);
  void erase(Entry* entry);

  // The index must not be empty for these.
  Entry* earliest() const;
  UnixTime average() const;
  // Each call gives the entry after the previous call's, and starts again after the last.
  Entry* next_in_turn();

 private:
  struct IndexKey {
    int64_t span = 0;
    uint64_t item = 0;
  };

  static IndexKey key_of(const Entry* entry);

  std::map<int64_t, absl::btree_set<uint64_t>> spans_;  // none is empty
  size_t size_ = 0;
  __int128 sum_ = 0;
  IndexKey turn_;
};

}  // namespace ebb
