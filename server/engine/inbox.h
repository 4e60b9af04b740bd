#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>

#include "server/base/event_loop.h"

namespace ebb {

// Work that other threads hand to the engine: entries to load, batches to apply, changes of role.
// It runs strictly in order, in slices short enough to let clients in between.
class Inbox {
 public:
  // Returns false to stay at the front, unfinished, until `retry`.
  using Job = std::move_only_function<bool()>;

  explicit Inbox(EventLoop& loop) : loop_(loop) {}

  // These may be called from any thread; those that wait, from any but the engine's.

  void push(Task task);
  void push_job(Job job);
  // Waits while the jobs that are queued hold too many bytes. False if the inbox is closed.
  bool push_bounded(Job job, size_t bytes);
  // Waits until `task` has run. False if the inbox was closed first.
  bool call(Task task);

  // These two are for the engine.

  void retry();
  // Drops what is queued, and all that comes later.
  void close();

 private:
  struct Item {
    Job job;
    size_t bytes;
  };

  void add(Item item);
  void drain();

  EventLoop& loop_;
  std::mutex mutex_;
  std::condition_variable progressed_;
  std::deque<Item> items_;
  size_t bytes_ = 0;
  uint64_t added_ = 0;
  uint64_t finished_ = 0;
  bool draining_ = false;  // a drain is posted or running, or the front job awaits `retry`
  bool stuck_ = false;     // engine thread only
  bool closed_ = false;
};

}  // namespace ebb
