#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <limits>
#include <optional>

#include "persistence/common/clock.h"

namespace ebb::replication {

// A time that is carried forward by this process's steady clock, as the difference between the two.
using TimeBase = std::chrono::microseconds;

constexpr PreciseTime time_at(TimeBase base, SteadyTime steady) {
  return PreciseTime(std::chrono::floor<TimeBase>(steady.time_since_epoch()) + base);
}

constexpr TimeBase base_of(PreciseTime time, SteadyTime steady) {
  return time - time_at({}, steady);
}

// What the engine steers its time to.
struct TimeReference {
  // Absent where the reference is this node's own wall clock, whatever that shows at each moment.
  std::optional<TimeBase> base;
  // Whether the batches that the engine is given are a group's, whose times a successor must
  // honour.
  bool group_log = false;
  // False while a node follows that cannot take a backward step.
  bool may_step_back = true;
};

// The node and the engine tell each other the time through this, without a lock.
class SharedTime {
 public:
  TimeReference reference() const {
    const int64_t word = reference_.load();
    return {
        .base = (word & kHasBase) != 0 ? std::optional(TimeBase(word >> kFlagBits)) : std::nullopt,
        .group_log = (word & kGroupLog) != 0,
        .may_step_back = (word & kNoStepBack) == 0};
  }
  void set_reference(const TimeReference& reference) {
    store_if_new(reference_, reference.base.value_or(TimeBase(0)).count() << kFlagBits |
                                 (reference.base ? kHasBase : 0) |
                                 (reference.group_log ? kGroupLog : 0) |
                                 (reference.may_step_back ? 0 : kNoStepBack));
  }

  // The time of the log that the engine writes, while that is ahead of the reference.
  std::optional<TimeBase> log_ahead() const {
    const int64_t word = log_ahead_.load();
    return word == kNotAhead ? std::nullopt : std::optional(TimeBase(word));
  }
  void set_log_ahead(std::optional<TimeBase> base) {
    store_if_new(log_ahead_, base ? base->count() : kNotAhead);
  }

  // As ClockStatus::steps.
  uint64_t steps() const { return steps_; }
  void count_step() { ++steps_; }

 private:
  static constexpr int kFlagBits = 3;
  static constexpr int64_t kHasBase = 1;
  static constexpr int64_t kGroupLog = 2;
  static constexpr int64_t kNoStepBack = 4;
  static constexpr int64_t kNotAhead = std::numeric_limits<int64_t>::min();

  // Both sides call this on the path of every write, and a store would take the other's cache line.
  static void store_if_new(std::atomic<int64_t>& word, int64_t value) {
    if (word.load(std::memory_order_relaxed) != value) word.store(value);
  }

  std::atomic<int64_t> reference_ = 0;
  std::atomic<int64_t> log_ahead_ = kNotAhead;
  std::atomic<uint64_t> steps_ = 0;
};

}  // namespace ebb::replication
