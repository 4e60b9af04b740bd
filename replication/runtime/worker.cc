#include "replication/runtime/worker.h"

#include <utility>

namespace ebb::replication {

void Worker::post(Task task) {
  {
    const std::lock_guard lock(mutex_);
    if (stop_.stop_requested()) return;
    tasks_.push_back(std::move(task));
    if (!thread_.joinable()) thread_ = std::thread([this] { run(); });
  }
  wanted_.notify_one();
}

void Worker::interrupt() {
  stop_.request_stop();
  const std::lock_guard lock(mutex_);
  wanted_.notify_one();
}

void Worker::stop() {
  interrupt();
  if (thread_.joinable()) thread_.join();
  tasks_.clear();
}

void Worker::run() {
  while (true) {
    std::unique_lock lock(mutex_);
    wanted_.wait(lock, [this] { return stop_.stop_requested() || !tasks_.empty(); });
    if (stop_.stop_requested()) return;
    const Task task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task(stop_.get_token());
  }
}

}  // namespace ebb::replication
