#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <memory>
#include <string_view>

#include "server/keyspace/entry.h"
#include "server/values/hash.h"

// Hashes whose fields have deadlines: how to tell one, and a database's index of them.
namespace ebb {

inline bool has_field_deadlines(const Entry& entry) {
  return entry.type() == ValueType::kHash && entry.as<Hash>().has_deadlines();
}

inline Deadline first_field_deadline(const Entry& entry) {
  return has_field_deadlines(entry) ? Deadline(entry.as<Hash>().first_deadline()) : std::nullopt;
}

inline bool is_field_due(const Hash& hash, std::string_view field, UnixTime now) {
  if (!hash.has_deadlines() || now <= hash.first_deadline()) return false;
  return now > hash.deadline_of(field).value_or(UnixTime::max());
}

// Whether the key is due, or is a hash whose fields all are.
inline bool is_gone(const Entry& entry, UnixTime now) {
  return entry.is_due(now) ||
         (has_field_deadlines(entry) && entry.as<Hash>().count_due(now) == entry.as<Hash>().size());
}

// The hashes that have field deadlines, each filed under its earliest.
class FieldDeadlineIndex {
 public:
  FieldDeadlineIndex();
  ~FieldDeadlineIndex();

  // These ignore other entries. A hash's deadlines must not change while it is filed.
  void add(Entry* entry) {
    if (has_field_deadlines(*entry)) [[unlikely]] {
      insert(entry);
    }
  }
  void remove(Entry* entry) {
    if (has_field_deadlines(*entry)) [[unlikely]] {
      erase(entry);
    }
  }

  size_t memory_bytes() const { return size_ * kBytesPerHash; }
  Deadline first_deadline() const;
  // The earliest of the hashes that have a field due at `time` and are `wanted`. Null if none.
  Entry* find_due(UnixTime time, absl::FunctionRef<bool(const Entry&)> wanted) const;

 private:
  static constexpr size_t kBytesPerHash = 20;  // an item, with its share of a B-tree node
  struct Items;

  void insert(Entry* entry);
  void erase(Entry* entry);

  std::unique_ptr<Items> items_;  // made when first needed
  size_t size_ = 0;
};

}  // namespace ebb
