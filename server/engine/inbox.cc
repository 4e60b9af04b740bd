#include "server/engine/inbox.h"

#include <utility>

namespace ebb {
namespace {

constexpr size_t kMostQueuedBytes = size_t{4} << 20;
constexpr Millis kInboxSlice{2};

Inbox::Job as_job(Task task) {
  return [task = std::move(task)]() mutable {
    task();
    return true;
  };
}

}  // namespace

void Inbox::push(Task task) {
  push_job(as_job(std::move(task)));
}

void Inbox::push_job(Job job) {
  const std::lock_guard lock(mutex_);
  add({std::move(job), 0});
}

bool Inbox::push_bounded(Job job, size_t bytes) {
  std::unique_lock lock(mutex_);
  progressed_.wait(lock, [this] { return bytes_ < kMostQueuedBytes || closed_; });
  add({std::move(job), bytes});
  return !closed_;
}

bool Inbox::call(Task task) {
  std::unique_lock lock(mutex_);
  if (closed_) return false;
  add({as_job(std::move(task)), 0});
  const uint64_t number = added_;
  progressed_.wait(lock, [&] { return finished_ >= number || closed_; });
  return finished_ >= number;
}

void Inbox::retry() {
  if (std::exchange(stuck_, false)) loop_.post([this] { drain(); });
}

void Inbox::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  items_.clear();
  progressed_.notify_all();
}

void Inbox::add(Item item) {
  if (closed_) return;
  ++added_;
  bytes_ += item.bytes;
  items_.push_back(std::move(item));
  if (!std::exchange(draining_, true)) loop_.post([this] { drain(); });
}

void Inbox::drain() {
  const SteadyTime slice_end = loop_.clock().steady() + kInboxSlice;
  std::unique_lock lock(mutex_);
  while (!items_.empty()) {
    Item item = std::move(items_.front());
    lock.unlock();
    stuck_ = !item.job();
    if (!stuck_) item.job = nullptr;  // frees its payload outside the lock
    lock.lock();
    if (closed_) return;
    if (stuck_) {
      items_.front() = std::move(item);
      return;
    }
    items_.pop_front();
    bytes_ -= item.bytes;
    ++finished_;
    progressed_.notify_all();
    if (!items_.empty() && loop_.clock().steady() > slice_end) {
      return loop_.post([this] { drain(); });
    }
  }
  draining_ = false;
}

}  // namespace ebb
