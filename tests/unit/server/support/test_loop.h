#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

#include "server/base/event_loop.h"
#include "tests/support/fake_clock.h"

namespace ebb {

// An event loop that runs only when a test says so, on the test's thread.
class TestLoop final : public EventLoop {
 public:
  explicit TestLoop(FakeClock& clock) : EventLoop(clock), clock_(clock) {}

  void post(Task task) override;

  // Runs the tasks and timers that are ready now, and ends the turn.
  void run_turn();
  // Runs turns until nothing is ready.
  void settle();
  // Moves the clock on, stopping at each timer on the way.
  void advance(Millis duration);
  // Runs turns, waiting for other threads, until `condition` holds. Stops the program after 30 s.
  void run_until(const std::function<bool()>& condition);

 private:
  bool has_work();

  FakeClock& clock_;
  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<Task> tasks_;
};

}  // namespace ebb
