#include "server/keyspace/usage_clock.h"

#include <algorithm>

namespace ebb {
namespace {

constexpr uint32_t kSecondMask = (1 << 24) - 1;
constexpr uint32_t kMinuteMask = (1 << 16) - 1;

}  // namespace

void UsageClock::set_time(SteadyTime now) {
  const auto seconds = static_cast<uint64_t>(now.time_since_epoch() / std::chrono::seconds(1));
  second_ = seconds & kSecondMask;
  minute_ = seconds / 60 & kMinuteMask;
}

std::chrono::seconds UsageClock::idle_time(uint32_t usage) const {
  return std::chrono::seconds((second_ - usage) & kSecondMask);
}

uint32_t UsageClock::with_idle_time(std::chrono::seconds idle) const {
  const auto seconds = static_cast<uint32_t>(std::min<int64_t>(idle.count(), kSecondMask));
  return (second_ - seconds) & kSecondMask;
}

uint8_t UsageClock::frequency(uint32_t usage) const {
  const int64_t count = usage & 0xff;
  const int64_t period = settings_.lfu_decay_time.count();
  const int64_t decay = period > 0 ? ((minute_ - (usage >> 8)) & kMinuteMask) / period : 0;
  return static_cast<uint8_t>(std::max<int64_t>(0, count - decay));
}

uint32_t UsageClock::count_access(uint32_t usage) const {
  uint8_t count = frequency(usage);
  const auto above_new = static_cast<uint64_t>(std::max(0, count - kNewKeyFrequency));
  if (count < 255 && random_.below(above_new * settings_.lfu_log_factor + 1) == 0) ++count;
  return with_frequency(count);
}

}  // namespace ebb
