#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <memory>

namespace ebb {

// Counts durations in buckets no wider than a sixteenth of the values that they hold.
class LatencyHistogram {
 public:
  void record(std::chrono::nanoseconds duration) { ++counts_[bucket_of(duration)]; }

  uint64_t count() const;
  // How many were shorter than `bound`. Exact if that is a power of two.
  uint64_t count_below(std::chrono::nanoseconds bound) const;
  // The top of the bucket at or below which `percent` of the durations lie.
  std::chrono::nanoseconds percentile(double percent) const;

 private:
  static constexpr int kPrecisionBits = 4;
  static constexpr int kRangeBits = 40;  // 18 minutes; anything longer counts as that

  static size_t bucket_of(std::chrono::nanoseconds duration) {
    const auto nanos = static_cast<uint64_t>(
        std::clamp<int64_t>(duration.count(), 0, (int64_t{1} << kRangeBits) - 1));
    const uint64_t shift = std::bit_width(nanos >> (kPrecisionBits + 1));
    return (shift << kPrecisionBits) + (nanos >> shift);
  }
  static std::chrono::nanoseconds top_of(size_t bucket);

  std::array<uint64_t, (kRangeBits - kPrecisionBits + 1) << kPrecisionBits> counts_{};
};

// What INFO commandstats and latencystats say of one command or subcommand.
struct CommandStats {
  // Counts a call that ran. `track_latency` is the setting `latency-tracking`.
  void record(std::chrono::nanoseconds duration, bool track_latency = true) {
    ++calls;
    time += duration;
    if (track_latency) {
      if (!latencies) [[unlikely]] {
        latencies = std::make_unique<LatencyHistogram>();
      }
      latencies->record(duration);
    }
  }

  uint64_t calls = 0;
  std::chrono::nanoseconds time{0};
  uint64_t rejected_calls = 0;                  // refused before running, so not among `calls`
  uint64_t failed_calls = 0;                    // ran and replied with an error
  std::unique_ptr<LatencyHistogram> latencies;  // null until there is one to count
};

}  // namespace ebb
