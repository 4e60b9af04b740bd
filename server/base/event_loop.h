#pragma once

#include <functional>
#include <map>
#include <optional>

#include "persistence/common/clock.h"

namespace ebb {

using Task = std::move_only_function<void()>;

class Timer;

// Runs tasks and timers on one thread. Sockets drive it in a server, and a fake clock in a test.
// Only `post` and `clock` may be called from other threads.
class EventLoop {
 public:
  explicit EventLoop(const Clock& clock) : clock_(clock) {}
  virtual ~EventLoop() = default;

  // Tasks run in the order posted. Sockets are served between a task and those that it posts.
  virtual void post(Task task) = 0;

  // Lets a long command serve the sockets that are ready, once and without waiting.
  // Tasks, timers, signals and the end of the turn wait until the caller has returned.
  virtual void poll() {}

  // `task` runs at the end of each turn: one pass over the tasks, timers and sockets that are
  // ready.
  void on_turn_end(Task task) { turn_end_ = std::move(task); }

  const Clock& clock() const { return clock_; }

 protected:
  void end_turn();
  void run_due_timers();
  std::optional<SteadyTime> next_timer() const;

 private:
  friend class Timer;
  using Schedule = std::multimap<SteadyTime, Timer*>;

  const Clock& clock_;
  Schedule schedule_;
  Task turn_end_;
};

// Runs a task once after each `start`, unless cancelled or destroyed first. The task may destroy
// its own timer.
class Timer {
 public:
  Timer(EventLoop& loop, std::function<void()> task) : loop_(loop), task_(std::move(task)) {}
  ~Timer() { cancel(); }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;

  // Replaces any earlier start.
  void start(Millis delay);
  void cancel();
  bool running() const { return place_.has_value(); }

 private:
  friend class EventLoop;

  EventLoop& loop_;
  std::function<void()> task_;
  std::optional<EventLoop::Schedule::iterator> place_;
};

}  // namespace ebb
