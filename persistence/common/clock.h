#pragma once

#include <chrono>
#include <cstdint>

namespace ebb {

using Millis = std::chrono::milliseconds;
// Wall-clock time, which deadlines and log batches use.
using UnixTime = std::chrono::sys_time<Millis>;
using PreciseTime = std::chrono::sys_time<std::chrono::microseconds>;
// Time that only moves forward, for timeouts and leases.
using SteadyTime = std::chrono::steady_clock::time_point;

constexpr UnixTime unix_time(int64_t millis) {
  return UnixTime(Millis(millis));
}

constexpr int64_t unix_millis(UnixTime time) {
  return time.time_since_epoch().count();
}

// Thread-safe.
class Clock {
 public:
  virtual ~Clock() = default;
  // May step backwards.
  virtual UnixTime wall() const = 0;
  // Counts time spent in suspend, as a lease must. std::chrono::steady_clock does not, so never
  // compare the two: give Asio, gRPC and condition variables a duration.
  virtual SteadyTime steady() const = 0;
  virtual PreciseTime precise_wall() const { return wall(); }
  // Whether the clock follows real time, so that processor cycles can stand in for readings of it.
  virtual bool is_real() const { return false; }
};

class SystemClock final : public Clock {
 public:
  UnixTime wall() const override {
    return std::chrono::floor<Millis>(std::chrono::system_clock::now());
  }
  SteadyTime steady() const override;
  PreciseTime precise_wall() const override {
    return std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now());
  }
  bool is_real() const override { return true; }
};

}  // namespace ebb
