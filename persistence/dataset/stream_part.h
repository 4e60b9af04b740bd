#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>
#include <type_traits>
#include <variant>

#include "persistence/common/check.h"
#include "persistence/dataset/entry_sink.h"
#include "persistence/dataset/stream_id.h"

// A stream passes through an EntrySink as a series of parts, one to an element, in the order of an
// RDB file, so that neither side holds more than one block:
//
//   BlockPart* Totals (GroupPart PendingPart* Consumers (ConsumerPart Owned*)*)*
//
// The header's `element_count` is the number of blocks. A count that was read from a file is not to
// be trusted.
namespace ebb::stream_part {

// The part's bytes are those of a StreamBlock that has a live entry.
struct BlockPart {
  StreamId base;
};

struct Totals {
  uint64_t length;
  StreamId first_id;
  StreamId last_id;
  StreamId max_deleted_id;
  int64_t entries_added;
  uint64_t group_count;
};

// The part's bytes are the name.
struct GroupPart {
  static constexpr int64_t kUnknown = -1;
  static constexpr int64_t kNotStored = -2;  // in the oldest format

  StreamId last_delivered;
  int64_t entries_read;
  uint64_t pending_count;
};

struct PendingPart {
  StreamId id;
  UnixTime delivered;
  int64_t deliveries;
};

struct Consumers {
  uint64_t count;
};

// The part's bytes are the name.
struct ConsumerPart {
  UnixTime seen;
  int64_t active_millis;  // -1 for never
  uint64_t owned_count;
};

// A pending entry that belongs to the consumer before it.
struct Owned {
  StreamId id;
};

using Part =
    std::variant<BlockPart, Totals, GroupPart, PendingPart, Consumers, ConsumerPart, Owned>;
static_assert(std::is_trivially_copyable_v<Part>);

// The element's text is the part as it lies in memory, which never leaves the process.
[[nodiscard]] inline Status send(EntrySink& sink, const Part& part, std::string_view bytes = "") {
  return sink.add({.text = {reinterpret_cast<const char*>(&part), sizeof part}, .value = bytes});
}

// Calls `visitor(part, bytes)` with what `send` was given.
template <typename Visitor>
auto receive(const Element& element, Visitor&& visitor) {
  Part part = Owned{};
  EBB_CHECK(element.text.size() == sizeof part);
  std::memcpy(static_cast<void*>(&part), element.text.data(), sizeof part);
  return std::visit([&](const auto& fields) { return visitor(fields, element.value); }, part);
}

}  // namespace ebb::stream_part
