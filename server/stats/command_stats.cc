#include "server/stats/command_stats.h"

#include <cmath>
#include <numeric>

namespace ebb {

uint64_t LatencyHistogram::count() const {
  return std::accumulate(counts_.begin(), counts_.end(), uint64_t{0});
}

uint64_t LatencyHistogram::count_below(std::chrono::nanoseconds bound) const {
  uint64_t total = 0;
  for (size_t bucket = 0; bucket < counts_.size() && top_of(bucket) < bound; ++bucket) {
    total += counts_[bucket];
  }
  return total;
}

std::chrono::nanoseconds LatencyHistogram::percentile(double percent) const {
  const double rank = std::max(1.0, std::round(static_cast<double>(count()) * percent / 100));
  uint64_t total = 0;
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
    total += counts_[bucket];
    if (static_cast<double>(total) >= rank) {
      return top_of(bucket);
    }
  }
  return {};
}

std::chrono::nanoseconds LatencyHistogram::top_of(size_t bucket) {
  const size_t shift = std::max<size_t>(bucket >> kPrecisionBits, 1) - 1;
  const size_t leading_bits = bucket - (shift << kPrecisionBits);
  return std::chrono::nanoseconds(((leading_bits + 1) << shift) - 1);
}

}  // namespace ebb
