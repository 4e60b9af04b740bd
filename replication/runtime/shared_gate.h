#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "replication/api/access.h"

namespace ebb::replication {

// A Gate in one word, so that the engine reads it without a lock. Its time is rounded down.
class SharedGate {
 public:
  Access at(SteadyTime now) const { return at(word_.load(), now); }

  // Returns whether a reader may have been given an answer that no longer holds.
  bool set(const Gate& gate, const Clock& clock) {
    const uint64_t word = pack(gate);
    if (word == word_.load(std::memory_order_relaxed)) return false;
    const uint64_t previous = word_.exchange(word);
    // Read after the exchange, since the old gate may have run out at any moment before it.
    const SteadyTime now = clock.steady();
    return at(previous, now) != at(word, now);
  }

 private:
  static constexpr int kAccessBits = 4;
  static constexpr uint64_t kAccessMask = (1 << kAccessBits) - 1;

  static uint64_t micros(SteadyTime time) {
    const auto since = std::chrono::floor<std::chrono::microseconds>(time.time_since_epoch());
    return static_cast<uint64_t>(std::max<int64_t>(since.count(), 0));
  }
  static uint64_t pack(const Gate& gate) {
    return micros(gate.until) << (2 * kAccessBits) |
           static_cast<uint64_t>(gate.afterwards) << kAccessBits |
           static_cast<uint64_t>(gate.access);
  }
  static Access at(uint64_t word, SteadyTime now) {
    const bool run_out = micros(now) >= word >> (2 * kAccessBits);
    return static_cast<Access>((run_out ? word >> kAccessBits : word) & kAccessMask);
  }

  std::atomic<uint64_t> word_ = pack({});
};

}  // namespace ebb::replication
