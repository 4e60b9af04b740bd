#include "server/base/stopwatch.h"

#include <fstream>
#include <string>

namespace ebb {
namespace {

constexpr Millis kCalibrationSpan{100};
// A reading that took longer than this was interrupted, so its time and cycle count do not match.
constexpr uint64_t kMostCyclesPerReading = 20'000;

// Linux keeps time by the counter only while it runs evenly, and in step on all cores.
bool kernel_trusts_cycles() {
  std::string source;
  std::ifstream("/sys/devices/system/clocksource/clocksource0/current_clocksource") >> source;
  return source == "tsc";
}

}  // namespace

Stopwatch::Stopwatch(const Clock& clock)
    : clock_(clock), counts_cycles_(clock.is_real() && cycles() != 0 && kernel_trusts_cycles()) {}

SteadyTime Stopwatch::read() {
  if (!counts_cycles_) return clock_.steady();
  const uint64_t before = cycles();
  latest_ = {clock_.steady(), cycles()};
  const std::chrono::nanoseconds span = latest_.time - calibrated_.time;
  if (span >= kCalibrationSpan && latest_.cycles - before < kMostCyclesPerReading) {
    const bool measured = calibrated_.cycles != 0 && latest_.cycles > calibrated_.cycles;
    const double millis = std::chrono::duration<double, std::milli>(span).count();
    const auto counted = static_cast<double>(latest_.cycles - calibrated_.cycles);
    cycles_per_milli_ = measured ? static_cast<uint64_t>(counted / millis) : 0;
    scaled_nanos_per_cycle_ = (uint64_t{1'000'000} << kScaleBits) / (cycles_per_milli_ + 1);
    calibrated_ = latest_;
  }
  return latest_.time;
}

}  // namespace ebb
