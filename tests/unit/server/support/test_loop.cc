#include "tests/unit/server/support/test_loop.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"

namespace ebb {

void TestLoop::post(Task task) {
  const std::lock_guard lock(mutex_);
  tasks_.push_back(std::move(task));
  posted_.notify_one();
}

void TestLoop::run_turn() {
  std::unique_lock lock(mutex_);
  std::deque<Task> ready = std::exchange(tasks_, {});
  lock.unlock();
  for (Task& task : ready) task();
  run_due_timers();
  end_turn();
}

void TestLoop::settle() {
  do {
    run_turn();
  } while (has_work());
}

void TestLoop::advance(Millis duration) {
  const SteadyTime end = clock_.steady() + duration;
  for (settle(); clock_.steady() < end; settle()) {
    const SteadyTime stop = std::min(end, next_timer().value_or(end));
    clock_.advance(std::chrono::ceil<Millis>(stop - clock_.steady()));
  }
}

void TestLoop::run_until(const std::function<bool()>& condition) {
  const SteadyTime give_up = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  for (run_turn(); !condition(); run_turn()) {
    EBB_CHECK(std::chrono::steady_clock::now() < give_up);
    std::unique_lock lock(mutex_);
    posted_.wait_for(lock, Millis(1), [this] { return !tasks_.empty(); });
  }
}

bool TestLoop::has_work() {
  const std::lock_guard lock(mutex_);
  return !tasks_.empty() || next_timer().value_or(SteadyTime::max()) <= clock_.steady();
}

}  // namespace ebb
