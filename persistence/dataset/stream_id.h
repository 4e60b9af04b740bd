#pragma once

#include <compare>
#include <cstdint>
#include <optional>

namespace ebb {

// The name of a stream's entry, written "millis-sequence".
struct StreamId {
  uint64_t millis = 0;
  uint64_t sequence = 0;

  static constexpr StreamId max() { return {UINT64_MAX, UINT64_MAX}; }

  // These two give nullopt at the end of the range.
  constexpr std::optional<StreamId> next() const {
    if (sequence != UINT64_MAX) return StreamId{millis, sequence + 1};
    if (millis != UINT64_MAX) return StreamId{millis + 1, 0};
    return std::nullopt;
  }
  constexpr std::optional<StreamId> previous() const {
    if (sequence != 0) return StreamId{millis, sequence - 1};
    if (millis != 0) return StreamId{millis - 1, UINT64_MAX};
    return std::nullopt;
  }

  constexpr auto operator<=>(const StreamId&) const = default;
};

}  // namespace ebb
