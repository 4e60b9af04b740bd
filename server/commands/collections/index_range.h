#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace ebb {

// Consecutive positions in a list or a sorted set. It lies within the collection.
struct IndexRange {
  size_t first = 0;
  size_t count = 0;
};

// The positions from `start` to `stop`, both included. Negative ones count from the end.
inline IndexRange range_within(size_t size, int64_t start, int64_t stop) {
  const auto length = static_cast<int64_t>(size);
  start = std::max<int64_t>(start < 0 ? start + length : start, 0);
  stop = std::min(stop < 0 ? stop + length : stop, length - 1);
  if (start > stop) return {};
  return {static_cast<size_t>(start), static_cast<size_t>(stop - start + 1)};
}

inline std::optional<size_t> index_within(size_t size, int64_t index) {
  const IndexRange range = range_within(size, index, index);
  if (range.count == 0) return {};
  return range.first;
}

}  // namespace ebb
