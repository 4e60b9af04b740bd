#pragma once

#include <compare>
#include <cstdint>

namespace ebb {

// A count of payload bytes since the log began. Redis calls it master_repl_offset.
struct Offset {
  uint64_t bytes = 0;

  auto operator<=>(const Offset&) const = default;
  Offset operator+(uint64_t more) const { return {bytes + more}; }
  uint64_t operator-(Offset earlier) const { return bytes - earlier.bytes; }
};

// One primary's term of writing. The random id tells apart unrelated logs with equal counters.
struct Epoch {
  uint64_t counter = 0;
  uint64_t id = 0;

  auto operator<=>(const Epoch&) const = default;
};

// The end of a batch: the epoch that wrote it and the offset after it. All zero for an empty log.
struct LogPosition {
  Epoch epoch;
  Offset offset;

  auto operator<=>(const LogPosition&) const = default;
};

}  // namespace ebb
