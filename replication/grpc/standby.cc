#include "replication/grpc/standby.h"

#include <chrono>
#include <utility>

namespace ebb::replication {
namespace {

// Work is given between one and two of these.
constexpr std::chrono::milliseconds kStandbyInterval{10};

}  // namespace

bool Standby::await_turn() {
  std::unique_lock lock(mutex_);
  while (!ended_ && turn_ != 0) {
    const uint64_t seen = works_begun_;
    if (changed_.wait_for(lock, kStandbyInterval, [&] { return ended_; })) break;
    if (works_begun_ != seen) continue;
    if (std::exchange(working_, false)) break;
    parked_ = true;
    changed_.wait(lock, [&] { return ended_ || !parked_; });
  }
  ++turn_;
  return !ended_;
}

bool Standby::guard(absl::FunctionRef<void()> work) {
  std::unique_lock lock(mutex_);
  const uint64_t turn = turn_;
  ++works_begun_;
  working_ = true;
  if (std::exchange(parked_, false)) changed_.notify_one();
  lock.unlock();
  work();
  lock.lock();
  if (turn_ != turn) return false;
  working_ = false;
  return true;
}

void Standby::end() {
  const std::lock_guard lock(mutex_);
  ended_ = true;
  changed_.notify_all();
}

}  // namespace ebb::replication
