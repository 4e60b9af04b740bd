#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

#include "server/keyspace/entry.h"
#include "server/keyspace/member_deadline_index.h"
#include "server/table/hash_table.h"

namespace ebb {

class DeadlineIndex;

// One numbered database: its entries, which it owns, by key and by deadline. It knows nothing of
// time, snapshots or clients; Keyspace and WriteKey add those.
class Database {
 public:
  explicit Database(uint64_t seed);
  ~Database();

  const HashTable<Entry>& table() const { return table_; }
  size_t size() const { return table_.size(); }
  size_t deadline_count() const;
  // The memory of the entries, their values and the indexes.
  size_t memory_bytes() const { return entry_bytes_ + index_bytes(); }
  size_t index_bytes() const {
    return table_.memory_bytes() + deadline_index_bytes() + member_index.memory_bytes();
  }
  size_t deadline_index_bytes() const;

  // These three need a key with a deadline.
  Entry* earliest() const;
  UnixTime average_deadline() const;
  Entry* pick_with_deadline(Random& random);

  void insert(uint64_t hash, Entry* entry);
  // The caller takes over `entry`.
  void remove(uint64_t hash, Entry* entry);
  void replace(uint64_t hash, Entry* entry, Entry* replacement);
  // `entry` must already have a deadline.
  void move_deadline(Entry* entry, UnixTime deadline);
  // Accounts for a value that was changed in place.
  void value_resized(size_t before, size_t after) { entry_bytes_ += after - before; }

  MemberDeadlineIndex member_index;
  // The database's number when the running snapshot began, which SWAPDB does not change.
  uint32_t number_in_snapshot = 0;

 private:
  HashTable<Entry> table_;
  std::unique_ptr<DeadlineIndex> deadlines_;
  size_t entry_bytes_ = 0;
};

}  // namespace ebb
