#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>

namespace ebb::replication {

// How long the batches that this node wrote as a primary have waited for their commit.
struct CommitWaits {
  using Duration = std::chrono::microseconds;
  static constexpr std::array<Duration, 11> kBounds{
      Duration(100),     Duration(250),       Duration(500),       Duration(1000),
      Duration(2500),    Duration(10'000),    Duration(25'000),    Duration(100'000),
      Duration(250'000), Duration(1'000'000), Duration(10'000'000)};

  // Each wait counts once, at the first bound that it does not exceed, or else in the last place.
  std::array<uint64_t, kBounds.size() + 1> counts{};
  Duration total{0};
  Duration pending{0};  // of the oldest batch that is not committed yet

  void record(Duration wait) {
    ++counts.at(static_cast<size_t>(std::ranges::lower_bound(kBounds, wait) - kBounds.begin()));
    total += wait;
  }
};

}  // namespace ebb::replication
