#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace ebb::simulation {

// True time, since the run began. Each node's clock is its own distortion of it.
using Time = std::chrono::microseconds;
using Event = std::move_only_function<void()>;

// A broken promise. It ends the run.
struct Violation {
  std::string what;
};

template <typename... Args>
void require(bool holds, fmt::format_string<Args...> format, Args&&... args) {
  if (!holds) throw Violation{fmt::format(format, std::forward<Args>(args)...)};
}

// The one source of time and chance, so that a run is a function of its seed.
class Timeline {
 public:
  Timeline(uint64_t seed, bool tracing) : random_(seed), tracing_(tracing) {}

  Time now() const { return now_; }

  // Events for the same moment run in the order given.
  void after(Time delay, Event event) {
    if (free_slots_.empty()) {
      free_slots_.push_back(events_.size());
      events_.emplace_back();
    }
    const size_t slot = free_slots_.back();
    free_slots_.pop_back();
    events_[slot] = std::move(event);
    queue_.push_back({now_ + delay, ++scheduled_, slot});
    std::ranges::push_heap(queue_, std::greater<>());
  }

  void run_for(Time duration) {
    const Time end = now_ + duration;
    while (!queue_.empty() && queue_.front().time <= end) {
      std::ranges::pop_heap(queue_, std::greater<>());
      const Entry entry = queue_.back();
      queue_.pop_back();
      Event event = std::move(events_[entry.slot]);
      free_slots_.push_back(entry.slot);
      now_ = entry.time;
      event();
    }
    now_ = end;
  }

  // The standard distributions differ between libraries, so they are not used.
  uint64_t random() { return random_(); }
  size_t below(size_t bound) { return random_() % bound; }
  bool chance(size_t percent) { return below(100) < percent; }
  Time between(Time least, Time most) {
    return least + Time(below(static_cast<size_t>((most - least).count()) + 1));
  }

  template <typename... Args>
  void trace(fmt::format_string<Args...> format, Args&&... args) const {
    if (!tracing_ && !listener_) return;
    std::string line = fmt::format(format, std::forward<Args>(args)...);
    if (tracing_) fmt::print("{:10.3f} {}\n", static_cast<double>(now_.count()) / 1000, line);
    if (listener_) listener_(std::move(line));
  }
  // `listener` gets each line of the trace, whether or not that is printed.
  void listen(std::function<void(std::string)> listener) { listener_ = std::move(listener); }
  // Differs between two runs that differ at all.
  uint64_t fingerprint() { return random_() ^ scheduled_; }

 private:
  struct Entry {
    Time time;
    uint64_t order;
    size_t slot;

    auto operator<=>(const Entry&) const = default;
  };

  std::mt19937_64 random_;
  bool tracing_;
  std::function<void(std::string)> listener_;
  Time now_{0};
  uint64_t scheduled_ = 0;
  std::vector<Entry> queue_;
  std::vector<Event> events_;
  std::vector<size_t> free_slots_;
};

}  // namespace ebb::simulation
