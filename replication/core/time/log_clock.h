#pragma once

#include <optional>

#include "replication/api/shared_time.h"

namespace ebb::replication {

// The time by which an engine gives and judges deadlines. It advances with the steady clock and is
// steered to a reference. docs/expiry.md states the rules.
class LogClock {
 public:
  // `wall` must be read before `steady`, so that a pause between the two makes no key early.
  struct Reading {
    TimeReference reference;
    PreciseTime wall;
    SteadyTime steady;
  };

  explicit LogClock(const Reading& reading);

  PreciseTime now() const { return now_; }
  // As SharedTime::log_ahead.
  std::optional<TimeBase> ahead() const;

  // Returns how far the time has jumped forward, if by more than the tolerance. While the engine
  // leads, this never moves the time back.
  std::optional<Millis> advance(const Reading& reading);

  // Whether the time is too far ahead to be slewed, and all followers can take a step.
  bool wants_step_back() const { return wants_step_back_; }
  // Requires that the log has the deletion of all that is due now. What follows the step then
  // commits only with those deletions, so no key comes back. Returns the size of the step.
  Millis step_back();

  // The data now stands at a snapshot, or at a batch that was applied or sealed.
  void note_snapshot(UnixTime time);
  void note_batch(UnixTime time, bool opens_epoch);

  // Moves the time up to the log's last. The engine must then delete all that is due.
  void lead();
  void stop_leading();

 private:
  PreciseTime now_;
  PreciseTime reference_;
  SteadyTime steady_;
  bool leading_ = false;
  bool wants_step_back_ = false;
  // Whether the batches that are applied come from a primary whose time this node goes by.
  bool trusts_batches_ = false;
  // A primary may have told a client that the keys which were due at this time are gone.
  UnixTime committed_;
  // This time comes from a file or from this node's own wall clock, so it may be wrong.
  UnixTime stored_;
};

}  // namespace ebb::replication
