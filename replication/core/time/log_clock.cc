#include "replication/core/time/log_clock.h"

#include <algorithm>

#include "replication/api/clock_status.h"

namespace ebb::replication {
namespace {

// The time runs at this share of its pace while it is slewed.
constexpr int64_t kSlewPercent = 95;

PreciseTime reference_time(const LogClock::Reading& reading) {
  return reading.reference.base ? time_at(*reading.reference.base, reading.steady) : reading.wall;
}

}  // namespace

LogClock::LogClock(const Reading& reading)
    : now_(reference_time(reading)), reference_(now_), steady_(reading.steady) {
  advance(reading);
}

std::optional<TimeBase> LogClock::ahead() const {
  if (!leading_ || now_ <= reference_) return std::nullopt;
  return base_of(now_, steady_);
}

std::optional<Millis> LogClock::advance(const Reading& reading) {
  const TimeBase elapsed = time_at({}, reading.steady) - time_at({}, steady_);
  const PreciseTime carried = now_ + elapsed;
  steady_ = reading.steady;
  reference_ = reference_time(reading);
  trusts_batches_ = reading.reference.group_log || reading.reference.base;

  if (carried - reference_ <= kClockTolerance) {
    now_ = std::max(reference_, now_ + elapsed * kSlewPercent / 100);
  } else if (leading_ && reference_ < now_) {
    now_ = carried;
  } else {
    now_ = reference_;
  }
  wants_step_back_ = reading.reference.may_step_back && now_ - reference_ > kClockTolerance;
  if (now_ - carried <= kClockTolerance) return std::nullopt;
  return std::chrono::floor<Millis>(now_ - carried);
}

Millis LogClock::step_back() {
  const Millis step = std::chrono::floor<Millis>(now_ - reference_);
  now_ = reference_;
  wants_step_back_ = false;
  return step;
}

void LogClock::note_snapshot(UnixTime time) {
  committed_ = {};
  stored_ = time;
}

void LogClock::note_batch(UnixTime time, bool opens_epoch) {
  // Such a batch repeats the last time that its writer knew, which may be a snapshot's.
  if (opens_epoch) return;
  const bool binds = leading_ || trusts_batches_;
  committed_ = binds ? time : UnixTime();
  stored_ = binds ? UnixTime() : time;
  // A batch can arrive a moment before its time, and no lifetime should look longer than it is.
  if (time - reference_ <= kClockTolerance) now_ = std::max<PreciseTime>(now_, time);
}

void LogClock::lead() {
  leading_ = true;
  now_ = std::max<PreciseTime>(now_, committed_);
  if (stored_ - reference_ <= kClockTolerance) now_ = std::max<PreciseTime>(now_, stored_);
}

void LogClock::stop_leading() {
  leading_ = false;
  wants_step_back_ = false;
}

}  // namespace ebb::replication
