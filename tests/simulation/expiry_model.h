#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "replication/core/time/log_clock.h"
#include "tests/simulation/actor.h"
#include "tests/simulation/time_oracle.h"

namespace ebb::simulation {

// An engine's time and its keys with deadlines. It drives the LogClock that ships as the real
// engine does.
class ExpiryModel {
 public:
  // `write` appends a batch, which comes back through `sealed`.
  ExpiryModel(Actor& actor, TimeOracle& oracle, std::function<void()> write)
      : actor_(actor), oracle_(oracle), write_(std::move(write)) {}

  UnixTime now() const { return std::chrono::floor<Millis>(clock_->now()); }
  std::optional<replication::TimeBase> ahead() const {
    return clock_ ? clock_->ahead() : std::nullopt;
  }

  void read_clocks();
  // Returns the log's last time.
  UnixTime loaded(LogPosition state);
  void applied(const Batch& batch, LogPosition before);
  void sealed(LogPosition end);
  // Call it before the epoch's first batch is sealed.
  void lead(LogPosition state);
  void stop_leading();

  // A client of a primary looks at all keys, and may add one. It runs within a step.
  void visit();
  // Releases the replies up to `committed`.
  void release(Offset committed);

 private:
  struct Reply {
    Offset awaits;
    Time began;
    UnixTime time;
    TimedKeys keys;
  };

  bool any_due() const;
  void delete_due();

  Actor& actor_;
  TimeOracle& oracle_;
  std::function<void()> write_;
  std::optional<replication::LogClock> clock_;
  TimeOracle::Data data_;  // while it leads
  Offset end_;
  std::deque<Reply> held_;
};

}  // namespace ebb::simulation
