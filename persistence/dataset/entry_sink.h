#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"

namespace ebb {

// server/keyspace/value_types.h says what each type can do. DEBUG DIGEST depends on the numbers, so
// a new type goes at the end.
enum class ValueType : uint8_t { kString, kList, kSet, kSortedSet, kHash, kStream };

struct EntryHeader {
  uint32_t database = 0;
  std::string_view key;
  ValueType type = ValueType::kString;
  std::optional<UnixTime> deadline;
  // Exact when the server produces the entry. Zero when it is read from a file, whose announced
  // lengths are not to be trusted.
  uint64_t element_count = 0;
  // The earliest deadline of any member. It is known only when the server produces the entry.
  std::optional<UnixTime> first_member_deadline;
};

// A string (as its only element), a list item, a set member, a scored member, or a hash field.
// A stream's elements are described in stream_part.h.
struct Element {
  std::string_view text;
  std::string_view value;  // hashes only
  double score = 0;        // sorted sets only
  // Only for the types whose members can have deadlines.
  std::optional<UnixTime> deadline;
};

// Takes keys and their values, whatever their encoding: `begin`, one `add` per element, `end`.
// Views are valid only during the call. Entries come in any order, databases interleaved.
class EntrySink {
 public:
  virtual ~EntrySink() = default;
  [[nodiscard]] virtual Status begin(const EntryHeader& header) = 0;
  [[nodiscard]] virtual Status add(const Element& element) = 0;
  [[nodiscard]] virtual Status end() = 0;
  // The source of a function library, between entries. Only a whole file has any.
  [[nodiscard]] virtual Status library(std::string_view /*source*/) {
    return failure("a function library cannot be taken here");
  }
};

}  // namespace ebb
