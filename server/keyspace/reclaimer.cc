#include "server/keyspace/reclaimer.h"

#include <utility>

namespace ebb {

void Reclaimer::discard(std::shared_ptr<void> garbage, uint64_t objects) {
  if (!thread_.joinable()) {
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }
  pending_objects_ += objects;
  const std::lock_guard lock(mutex_);
  queue_.push_back({std::move(garbage), objects});
  arrived_.notify_one();
}

void Reclaimer::run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (arrived_.wait(lock, stop, [this] { return !queue_.empty(); })) {
    std::vector<Garbage> taken = std::exchange(queue_, {});
    lock.unlock();
    for (Garbage& garbage : taken) {
      garbage.owner.reset();
      pending_objects_ -= garbage.objects;
    }
    lock.lock();
  }
}

}  // namespace ebb
