#pragma once

#include <functional>
#include <optional>
#include <string>

#include "persistence/log/batch.h"
#include "replication/core/time/log_clock.h"

namespace ebb {

class EffectLog;

// The engine's place in the log, and its time. On a primary it seals effects into batches; anywhere
// else it follows the batches that are applied.
class LogWriter {
 public:
  // Takes a sealed batch and returns the commit offset.
  using Append = std::function<Offset(BatchPtr)>;

  // `complete` is called before each batch is sealed, to add effects that must go with it.
  LogWriter(EffectLog& effects, const Clock& clock, Append append, std::function<void()> complete);

  bool leading() const { return leading_; }
  // Until a load has succeeded, the data is not to be shown.
  bool loading() const { return loading_; }
  // Why the log cannot be written, if it cannot.
  const std::optional<std::string>& failure() const { return failure_; }
  // Whether that has lasted so long that the writes under way were given up on.
  bool stuck() const { return stuck_; }

  // The end of the last batch that was sealed or applied.
  LogPosition end() const { return end_; }
  // Where the log will end once the pending effects are sealed.
  Offset pending_end() const;
  Offset committed() const { return committed_; }
  UnixTime last_batch_time() const { return last_batch_time_; }

  // The time of the pending batch. On a primary it runs backwards only by `step_back`.
  UnixTime now() const { return now_; }
  PreciseTime precise_now() const { return log_clock_.now(); }
  // What the time would be after `advance_time`. It may be called within a command.
  PreciseTime peek_time() const;
  // Reads the clock, first sealing the pending batch if the time has moved.
  void advance_time();
  bool wants_step_back() const { return log_clock_.wants_step_back(); }
  // Requires that all that is due has been deleted. Not within a command.
  void step_back();
  replication::SharedTime& shared_time() { return shared_time_; }
  // Does nothing if there are no effects. Not within a command.
  void seal();
  // Keeps batches small enough for a replica to apply one without a noticeable pause.
  void seal_if_large();

  void lead(Epoch epoch);
  void stop_leading();
  // The data has been loaded from a snapshot, or has had a batch applied.
  void start_at(LogPosition position, UnixTime time);
  void follow(const Batch& batch);
  void commit(Offset offset);
  void set_loading(bool loading) { loading_ = loading; }
  void set_failure(std::optional<std::string> cause) {
    failure_ = std::move(cause);
    stuck_ = stuck_ && failure_;
  }
  void set_stuck() { stuck_ = true; }

 private:
  replication::LogClock::Reading read_clocks() const;
  // Takes the time from the LogClock, first sealing the pending batch if it has moved.
  void take_time();

  EffectLog& effects_;
  const Clock& clock_;
  Append append_;
  std::function<void()> complete_;
  LogPosition end_;
  Offset committed_;
  replication::SharedTime shared_time_;
  replication::LogClock log_clock_;
  UnixTime now_;
  UnixTime last_batch_time_;
  bool leading_ = false;
  bool loading_ = true;
  bool stuck_ = false;
  std::optional<std::string> failure_;
};

}  // namespace ebb
