#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "persistence/dataset/entry_sink.h"
#include "server/keyspace/entry.h"
#include "server/values/elements.h"
#include "server/values/streams/stream_elements.h"

// Values of any type: visiting them, and turning them into and out of plain elements.
namespace ebb {

// Calls `visit` with the String, List, Set, SortedSet, Hash or Stream at `handle`.
template <typename Visit>
auto visit_handle(ValueType type, const void* handle, Visit visit) {
  switch (type) {
    case ValueType::kString:
      return visit(*static_cast<const String*>(handle));
    case ValueType::kList:
      return visit(*static_cast<const List*>(handle));
    case ValueType::kSet:
      return visit(*static_cast<const Set*>(handle));
    case ValueType::kSortedSet:
      return visit(*static_cast<const SortedSet*>(handle));
    case ValueType::kHash:
      return visit(*static_cast<const Hash*>(handle));
    case ValueType::kStream:
      return visit(*static_cast<const Stream*>(handle));
  }
  std::unreachable();
}

// A new entry with a copy of the value and deadline of `entry`.
OwnedEntry copy_entry(const Entry& entry, std::string_view key);

EntryHeader header_of(const Entry& entry, uint32_t database);
// Feeds `sink` one whole entry.
[[nodiscard]] Status write_entry(const Entry& entry, uint32_t database, EntrySink& sink);
// The same, reading nothing of the entry but the value at `handle`.
[[nodiscard]] Status write_entry(const EntryHeader& header, const void* handle, EntrySink& sink);

// Builds one entry at a time out of elements. It refuses duplicates.
class EntryBuilder : public EntrySink {
 public:
  explicit EntryBuilder(const EncodingLimits& limits) : limits_(limits) {}

  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;

  // After `end`. Null for a collection with no elements, which is no key at all.
  OwnedEntry take() { return std::move(entry_); }

 private:
  const EncodingLimits& limits_;
  OwnedEntry entry_;
  // A string's entry cannot be made until its value comes.
  std::string key_;
  Deadline deadline_;
  StreamBuilder stream_builder_;
  bool has_elements_ = false;
};

}  // namespace ebb
