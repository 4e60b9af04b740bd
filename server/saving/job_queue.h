#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <stop_token>
#include <thread>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"

namespace ebb {

class EventLoop;

// Runs jobs that wait for the disk, one at a time and in order, off the engine thread. Use it only
// on the engine thread.
class JobQueue {
 public:
  enum class Kind : uint8_t { kSave, kRewrite, kReload };

  struct Job {
    Kind kind;
    std::function<Status(std::stop_token)> work;  // on the job's thread
    // On the engine thread, once, and never from within a call to this class.
    std::function<void(const Status& outcome, Millis took)> done;
  };

  explicit JobQueue(EventLoop& loop) : loop_(loop) {}

  void add(Job job);
  // Tells the jobs of a kind to stop, running or not. They still run, and end with `done`.
  void cancel(Kind kind);
  // Stops the running job and waits for it. No `done` is called after this, and no job starts.
  void stop();

  bool idle() const { return jobs_.empty(); }
  bool running(Kind kind) const { return !idle() && jobs_.front().job.kind == kind; }
  bool waiting(Kind kind) const;
  // Requires a running job.
  Millis running_for() const;

 private:
  struct QueuedJob {
    Job job;
    std::stop_source stop;
  };

  void start_next();
  void finish(const Status& outcome);

  EventLoop& loop_;
  std::deque<QueuedJob> jobs_;  // the first is running
  SteadyTime started_;
  std::shared_ptr<bool> accepting_ = std::make_shared<bool>(true);  // watched by posted tasks
  std::jthread thread_;
};

}  // namespace ebb
