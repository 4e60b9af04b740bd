#pragma once

#include <chrono>
#include <deque>
#include <map>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "server/config/settings.h"

namespace ebb {

// Remembers when the engine was held up for `latency-monitor-threshold` or longer, and by what:
// "command", "fast-command", "expire-cycle", "eviction-cycle" and so on.
class LatencyMonitor {
 public:
  struct Spike {
    std::chrono::sys_seconds time;
    Millis latency{0};
  };

  struct SpikeHistory {
    std::deque<Spike> spikes;  // oldest first, the worst of each second, never empty
    Millis worst{0};           // of all time, even if it has left `spikes`
  };

  using Events = std::map<std::string, SpikeHistory, std::less<>>;

  // `settings` must outlive this object.
  explicit LatencyMonitor(const Settings& settings) : settings_(settings) {}

  // Costs two comparisons unless `duration` reaches the threshold.
  void record(std::string_view event, std::chrono::nanoseconds duration, UnixTime now) {
    const Millis threshold = settings_.latency_monitor_threshold;
    if (threshold.count() != 0 && std::chrono::duration_cast<Millis>(duration) >= threshold) {
      add_spike(event, {std::chrono::floor<std::chrono::seconds>(now),
                        std::chrono::duration_cast<Millis>(duration)});
    }
  }

  const Events& events() const { return events_; }
  // Says whether there was anything to forget.
  bool reset(std::string_view event) { return events_.erase(std::string(event)) != 0; }
  void reset() { events_.clear(); }

 private:
  void add_spike(std::string_view event, Spike spike);

  const Settings& settings_;
  Events events_;
};

}  // namespace ebb
