#pragma once

#include <cstdint>
#include <memory>

#include "server/base/event_loop.h"

namespace ebb {

class Waits;

// Holds commands back: for CLIENT PAUSE, and for work that needs the log to stand still. While
// writes are paused, due keys are hidden and nothing is evicted.
class Pause {
 public:
  enum class Scope : uint8_t { kNothing, kWrites, kEverything };

  Pause(EventLoop& loop, Waits& waits);

  Scope scope() const { return holds_ > 0 ? std::max(scope_, Scope::kWrites) : scope_; }
  // Whether CLIENT PAUSE is in force.
  bool requested() const { return scope_ != Scope::kNothing; }

  // A pause in force is neither shortened nor narrowed.
  void pause(Scope scope, Millis duration);
  void unpause();

  // Pauses writes, whatever CLIENT UNPAUSE says, until the last copy of the result is dropped,
  // which must happen on the engine thread.
  [[nodiscard]] std::shared_ptr<void> hold_writes();

 private:
  EventLoop& loop_;
  Waits& waits_;
  Timer timer_;
  Scope scope_ = Scope::kNothing;
  SteadyTime end_;
  int holds_ = 0;
};

}  // namespace ebb
