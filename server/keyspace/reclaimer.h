#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace ebb {

// Frees large values and whole databases on a thread of its own, so that no client waits for it.
class Reclaimer {
 public:
  // Drops the reference on the reclaimer's thread. `objects` is how many keys it holds, for INFO.
  void discard(std::shared_ptr<void> garbage, uint64_t objects);

  uint64_t pending_objects() const { return pending_objects_; }

 private:
  struct Garbage {
    std::shared_ptr<void> owner;
    uint64_t objects;
  };

  void run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any arrived_;
  std::vector<Garbage> queue_;
  std::atomic<uint64_t> pending_objects_ = 0;
  std::jthread thread_;  // started on first use
};

}  // namespace ebb
