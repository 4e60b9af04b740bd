#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "persistence/dataset/entry_sink.h"
#include "server/keyspace/entry.h"

// Entries of any type: copying them, and turning them into and out of plain elements.
namespace ebb {

// A new entry with a copy of the value and deadline of `entry`.
OwnedEntry copy_entry(const Entry& entry, std::string_view key);

EntryHeader header_of(const Entry& entry, uint32_t database);
// Feeds `sink` one whole entry.
[[nodiscard]] Status write_entry(const Entry& entry, uint32_t database, EntrySink& sink);
// The same for another thread, which may read the value at `handle` but not the entry's header.
[[nodiscard]] Status write_entry(const EntryHeader& header, const void* handle, EntrySink& sink);

// Builds one entry at a time out of elements. It refuses duplicates.
class EntryBuilder : public EntrySink {
 public:
  explicit EntryBuilder(const EncodingLimits& limits) : context_{.limits = limits} {}

  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;

  // Call this after `end`. It gives null for a collection with no elements, which makes no key.
  OwnedEntry take() { return std::move(entry_); }

 private:
  LoadContext context_;
  OwnedEntry entry_;
  // A string's entry cannot be made until its value comes.
  std::string key_;
  Deadline deadline_;
  bool has_elements_ = false;
};

}  // namespace ebb
