#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>

#include "persistence/common/clock.h"

namespace ebb {

// How long after their deadlines keys were deleted. A key that is on time has a lag of 1 ms.
class ExpiryLag {
 public:
  static constexpr std::array kBounds{Millis(1),   Millis(2),    Millis(5),
                                      Millis(10),  Millis(25),   Millis(100),
                                      Millis(250), Millis(1000), Millis(10'000)};

  void record(Millis lag) {
    ++counts_[bucket_of(lag)];
    sum_ += lag;
  }

  // `bound` must be one of kBounds.
  uint64_t count_within(Millis bound) const {
    return std::accumulate(counts_.data(), counts_.data() + bucket_of(bound) + 1, uint64_t{0});
  }
  uint64_t count() const { return count_within(kBounds.back()) + counts_.back(); }
  Millis sum() const { return sum_; }

 private:
  static size_t bucket_of(Millis lag) {
    return static_cast<size_t>(std::ranges::lower_bound(kBounds, lag) - kBounds.begin());
  }

  std::array<uint64_t, kBounds.size() + 1> counts_{};
  Millis sum_{0};
};

}  // namespace ebb
