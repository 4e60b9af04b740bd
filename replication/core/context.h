#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <utility>

#include "replication/api/options.h"
#include "replication/core/world.h"

namespace ebb::replication {

// What every part of the core shares: the world, the time of the present step, and who we are.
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

  void begin_step(SteadyTime time) {
    now_ = time;
    next_step_ = SteadyTime::max();
  }
  SteadyTime next_step() const { return next_step_; }

  // Never zero.
  uint64_t random() { return std::max<uint64_t>(random_(), 1); }

  template <typename... Args>
  void info(fmt::format_string<Args...> format, Args&&... args) {
    journal.write(LogLevel::kInfo, fmt::format(format, std::forward<Args>(args)...));
  }
  template <typename... Args>
  void warn(fmt::format_string<Args...> format, Args&&... args) {
    journal.write(LogLevel::kWarning, fmt::format(format, std::forward<Args>(args)...));
  }

  Process self;
  Tuning tuning;

 private:
  std::mt19937_64 random_;
  SteadyTime now_;
  SteadyTime next_step_ = SteadyTime::max();
};

}  // namespace ebb::replication
