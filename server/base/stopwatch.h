#pragma once

#include <cstdint>

#include "persistence/common/clock.h"

#ifdef __x86_64__
#include <x86gprintrin.h>
#endif

namespace ebb {

// Times commands without calling the clock for each. Between readings of the clock it counts the
// processor's cycles, which takes a third of the time and does not wait for earlier instructions.
// Where the kernel does not trust that counter, and on a fake clock, every estimate is a reading.
class Stopwatch {
 public:
  explicit Stopwatch(const Clock& clock);

  // Reads the real clock. Decisions, such as whether a lease holds, must use this and not an
  // estimate.
  SteadyTime read();

  // The estimate is never earlier than the last `read`. From a millisecond after that, it is a
  // reading of the clock.
  SteadyTime estimate() const {
    const uint64_t elapsed = cycles() - latest_.cycles;
    if (elapsed >= cycles_per_milli_) return clock_.steady();
    return latest_.time + std::chrono::nanoseconds(elapsed * scaled_nanos_per_cycle_ >> kScaleBits);
  }

 private:
  static constexpr int kScaleBits = 32;

  struct CycleReading {
    SteadyTime time;
    uint64_t cycles = 0;
  };

  static uint64_t cycles() {
#ifdef __x86_64__
    return __rdtsc();
#else
    return 0;
#endif
  }

  const Clock& clock_;
  const bool counts_cycles_;
  CycleReading latest_;
  CycleReading calibrated_;
  uint64_t cycles_per_milli_ = 0;  // zero until it is known
  uint64_t scaled_nanos_per_cycle_ = 0;
};

}  // namespace ebb
