#pragma once

#include <chrono>
#include <cstdint>

#include "persistence/common/clock.h"
#include "server/base/random.h"
#include "server/config/settings.h"

namespace ebb {

// Gives meaning to an entry's 24 bits of `usage`. Normally they are the second of its last access.
// Under an LFU policy they are the minute of that access and a logarithmic count of accesses.
class UsageClock {
 public:
  UsageClock(const Settings& settings, Random& random) : settings_(settings), random_(random) {}

  // Usage follows the steady clock, so that a step of the wall clock does not change which keys are
  // evicted.
  void set_time(SteadyTime now);

  bool counts_frequency() const {
    return settings_.maxmemory_policy == MaxmemoryPolicy::kAllKeysLfu ||
           settings_.maxmemory_policy == MaxmemoryPolicy::kVolatileLfu;
  }

  uint32_t for_new_key() const {
    return counts_frequency() ? with_frequency(kNewKeyFrequency) : second_;
  }
  uint32_t after_access(uint32_t usage) const {
    return counts_frequency() ? count_access(usage) : second_;
  }

  std::chrono::seconds idle_time(uint32_t usage) const;
  uint32_t with_idle_time(std::chrono::seconds idle) const;
  uint8_t frequency(uint32_t usage) const;
  uint32_t with_frequency(uint8_t frequency) const { return minute_ << 8 | frequency; }

 private:
  // Above zero, so that a new key is not the first to be evicted.
  static constexpr uint8_t kNewKeyFrequency = 5;

  uint32_t count_access(uint32_t usage) const;

  const Settings& settings_;
  Random& random_;
  uint32_t second_ = 0;
  uint32_t minute_ = 0;
};

}  // namespace ebb
