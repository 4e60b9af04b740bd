#include "tests/simulation/time_oracle.h"

#include <algorithm>

namespace ebb::simulation {

using namespace std::chrono_literals;

namespace {

constexpr PreciseTime kRunStart{500'000h};
// Steady clocks run up to 14% off, and while no majority is heard nothing corrects that.
constexpr Time kLongestDrift = 20s;
constexpr Time kCorrectedWithin = 1500ms;

}  // namespace

TimeOracle::TimeOracle(Timeline& timeline, const Oracle& oracle, size_t machines)
    : timeline_(timeline), oracle_(oracle), errors_(machines) {
  const size_t kind = timeline.below(10);
  if (kind < 3) return;
  if (kind < 7) odd_machine_ = timeline.below(machines);
  promises_time_ = odd_machine_.has_value();
  timeline.after(timeline.chance(50) ? Time(0) : timeline.between(0s, 4s), [this] { jump(); });
}

TimeOracle::TimeOracle(const TimeOracle& original, const Oracle& oracle, size_t machines)
    : timeline_(original.timeline_), oracle_(oracle), errors_(machines) {
  promises_time_ = false;
  data_ = original.data_;
  gone_at_.resize(original.gone_at_.size(), Time::max());
}

PreciseTime TimeOracle::true_time() const {
  return kRunStart + timeline_.now();
}

Time TimeOracle::draw_error() {
  if (timeline_.chance(30)) return 0s;
  const Time size =
      timeline_.chance(25) ? timeline_.between(1ms, 2s) : timeline_.between(5min, 48h);
  return timeline_.chance(50) ? size : -size;
}

void TimeOracle::jump() {
  if (healed_) return;
  const Time error = draw_error();
  if (odd_machine_ || timeline_.chance(30)) {
    const size_t machine = odd_machine_.value_or(timeline_.below(errors_.size()));
    errors_[machine] = error;
    timeline_.trace("--- the clock of machine {} is off by {} ms", machine, error / 1ms);
  } else {
    std::ranges::fill(errors_, error);
    timeline_.trace("--- every clock is off by {} ms", error / 1ms);
  }
  ++jumps_;
  timeline_.after(timeline_.between(10ms, 3s), [this] { jump(); });
}

void TimeOracle::heal() {
  healed_ = true;
  if (!odd_machine_ || errors_.size() < 3) std::ranges::fill(errors_, Time(0));
}

TimeOracle::Data TimeOracle::at(LogPosition position) const {
  // The batches that no engine sealed change no key.
  while (!data_.contains(position)) position = oracle_.predecessor(position);
  return data_.at(position);
}

size_t TimeOracle::new_key() {
  gone_at_.push_back(Time::max());
  return gone_at_.size() - 1;
}

void TimeOracle::show(size_t key, Time began) const {
  require(gone_at_[key] >= began, "a key comes back that was reported expired at {} ms",
          gone_at_[key] / 1ms);
}

void TimeOracle::report_gone(size_t key) {
  gone_at_[key] = std::min(gone_at_[key], timeline_.now());
}

bool TimeOracle::breaks_promise(PreciseTime time) const {
  return promises_time_ && std::chrono::abs(time - true_time()) > kLongestDrift;
}

void TimeOracle::check_log_time(PreciseTime time) {
  const Time error = time - true_time();
  require(!breaks_promise(time), "one wrong clock makes keys {} ms {}",
          std::chrono::abs(error) / 1ms, error > 0s ? "early" : "late");
  corrected_ = healed_ && std::chrono::abs(error) <= kCorrectedWithin;
}

}  // namespace ebb::simulation
