#pragma once

#include <absl/functional/function_ref.h>

#include <condition_variable>
#include <cstdint>
#include <mutex>

namespace ebb::replication {

// Lets two threads share a loop that one of them runs, so that this one can do work that is usually
// quick but may hang, such as writing to a file. If it does hang, the other takes the loop over.
//
// Handing such work to a second thread would cost two wake-ups each time. This costs a hundred a
// second, and none while there is no such work.
class Standby {
 public:
  // Returns when the calling thread is to run the loop, or false when that has ended.
  bool await_turn();
  // For the thread that runs the loop. Returns whether it still does.
  bool guard(absl::FunctionRef<void()> work);
  void end();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t turn_ = 0;  // zero until a thread has the first
  uint64_t works_begun_ = 0;
  bool working_ = false;
  bool parked_ = false;
  bool ended_ = false;
};

}  // namespace ebb::replication
