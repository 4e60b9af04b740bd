#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <memory>

#include "server/keyspace/entry.h"

namespace ebb {

// A database's collections that have member deadlines, in order of each one's earliest. It does not
// own them.
class MemberDeadlineIndex {
 public:
  MemberDeadlineIndex();
  ~MemberDeadlineIndex();

  // These ignore an entry with no member deadlines. An entry's member deadlines must not change
  // between the two.
  void add(Entry* entry) {
    if (const Deadline first = entry->first_member_deadline()) [[unlikely]] {
      insert(*first, entry);
    }
  }
  void remove(Entry* entry) {
    if (const Deadline first = entry->first_member_deadline()) [[unlikely]] {
      erase(*first, entry);
    }
  }

  size_t memory_bytes() const { return size_ * kBytesPerCollection; }
  Deadline first_deadline() const;
  // The earliest of the collections that have a member due at `time` and are `wanted`, or null.
  Entry* find_due(UnixTime time, absl::FunctionRef<bool(const Entry&)> wanted) const;

 private:
  static constexpr size_t kBytesPerCollection = 20;  // an item, with its share of a B-tree node
  struct Items;

  void insert(UnixTime first, Entry* entry);
  void erase(UnixTime first, Entry* entry);

  std::unique_ptr<Items> items_;  // made when first needed
  size_t size_ = 0;
};

}  // namespace ebb
