#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <random>
#include <utility>

#include "replication/api/options.h"
#include "replication/api/shared_time.h"
#include "replication/core/world.h"

namespace ebb::replication {

// What every part of the core shares: its interfaces to the outside, the time of the present step,
// and this node's identity and settings.
class Context : public World {
 public:
  Context(World world, const Address& address, Tuning initial_tuning, uint64_t seed)
      : World(world), tuning(std::move(initial_tuning)), random_(seed) {
    self = {address, random()};
  }

  SteadyTime now() const { return now_; }
  Millis since(SteadyTime time) const { return std::chrono::floor<Millis>(now_ - time); }
  // Whether `time` has come. If not, there will be a step when it does.
  bool due(SteadyTime time) {
    wake_at(time);
    return now_ >= time;
  }
  void wake_at(SteadyTime time) {
    if (now_ < time) next_step_ = std::min(next_step_, time);
  }

  // This node's wall clock, which may be wrong.
  PreciseTime wall() const { return wall_; }
  TimeBase wall_base() const { return base_of(wall_, now_); }
  // The best time known: the log's, or failing that the wall clock's. The Timekeeper sets it.
  UnixTime time() const {
    return std::chrono::floor<Millis>(time_base_ ? time_at(*time_base_, now_) : wall_);
  }
  void set_time_base(std::optional<TimeBase> base) { time_base_ = base; }

  void begin_step(SteadyTime time, PreciseTime wall_time) {
    wall_ = wall_time;
    now_ = time;
    next_step_ = SteadyTime::max();
  }
  SteadyTime next_step() const { return next_step_; }

  // A random number that is never zero, so that zero can mean none.
  uint64_t random() { return std::max<uint64_t>(random_(), 1); }

  template <typename... Args>
  void info(fmt::format_string<Args...> format, Args&&... args) {
    logger.write(LogLevel::kInfo, fmt::format(format, std::forward<Args>(args)...));
  }
  template <typename... Args>
  void warn(fmt::format_string<Args...> format, Args&&... args) {
    logger.write(LogLevel::kWarning, fmt::format(format, std::forward<Args>(args)...));
  }

  Process self;
  Tuning tuning;

 private:
  std::mt19937_64 random_;
  SteadyTime now_;
  PreciseTime wall_;
  std::optional<TimeBase> time_base_;
  SteadyTime next_step_ = SteadyTime::max();
};

}  // namespace ebb::replication
