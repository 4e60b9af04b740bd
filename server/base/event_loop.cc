#include "server/base/event_loop.h"

#include <algorithm>

namespace ebb {
namespace {

// Longer delays would overflow the clock's nanoseconds.
constexpr Millis kLongestDelay = std::chrono::years(100);

}  // namespace

void EventLoop::end_turn() {
  if (turn_end_) turn_end_();
}

void EventLoop::run_due_timers() {
  const SteadyTime now = clock_.steady();
  while (!schedule_.empty() && schedule_.begin()->first <= now) {
    Timer& timer = *schedule_.begin()->second;
    timer.cancel();
    const std::function<void()> task = timer.task_;
    task();
  }
}

std::optional<SteadyTime> EventLoop::next_timer() const {
  if (schedule_.empty()) return std::nullopt;
  return schedule_.begin()->first;
}

void Timer::start(Millis delay) {
  cancel();
  place_ = loop_.schedule_.emplace(loop_.clock_.steady() + std::min(delay, kLongestDelay), this);
}

void Timer::cancel() {
  if (place_) loop_.schedule_.erase(*place_);
  place_.reset();
}

}  // namespace ebb
