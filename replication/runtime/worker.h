#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>

namespace ebb::replication {

// Runs tasks in order on a thread that starts with the first of them. Thread-safe.
class Worker {
 public:
  using Task = std::function<void(const std::stop_token&)>;

  Worker() = default;
  ~Worker() { stop(); }

  void post(Task task);
  // Tells the running task to give up, without waiting. No other starts.
  void interrupt();
  // Also waits for it, and drops the rest.
  void stop();

 private:
  void run();

  std::mutex mutex_;
  std::condition_variable wanted_;
  std::deque<Task> tasks_;
  std::stop_source stop_;
  std::thread thread_;
};

}  // namespace ebb::replication
