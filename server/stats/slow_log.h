#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/clock.h"
#include "server/config/settings.h"

namespace ebb {

// The most recent commands that took at least `slowlog-log-slower-than`.
class SlowLog {
 public:
  struct SlowCommand {
    uint64_t id = 0;
    UnixTime time;
    std::chrono::microseconds duration{0};
    std::vector<std::string> arguments;
    std::string client_address;
    std::string client_name;
  };

  // `settings` must outlive this object.
  explicit SlowLog(const Settings& settings) : settings_(settings) {}

  bool is_slow(std::chrono::nanoseconds duration) const {
    const std::chrono::microseconds threshold = settings_.slowlog_log_slower_than;
    return threshold.count() >= 0 &&
           std::chrono::duration_cast<std::chrono::microseconds>(duration) >= threshold;
  }

  // Adds a command for which is_slow() holds. `arguments` start with its name. Passwords are
  // hidden here, and long arguments and long lists of them are cut short.
  void record(std::span<const std::string_view> arguments, std::chrono::nanoseconds duration,
              UnixTime now, std::string_view client_address, std::string_view client_name);

  // Newest first.
  const std::deque<SlowCommand>& entries() const { return entries_; }
  void reset() { entries_.clear(); }

 private:
  const Settings& settings_;
  std::deque<SlowCommand> entries_;
  uint64_t next_id_ = 0;
};

}  // namespace ebb
