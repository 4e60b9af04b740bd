#pragma once

#include <deque>

#include "replication/api/commit_waits.h"
#include "replication/core/context.h"

namespace ebb::replication {

// Measures how long a primary's batches wait for their commit.
class CommitTimer {
 public:
  explicit CommitTimer(Context& context) : context_(context) {}

  void appended(Offset end) { pending_.push_back({end, context_.now()}); }
  void committed(Offset offset);
  // For a node that no longer writes the log, and so never learns the outcome.
  void abandon() { pending_.clear(); }

  CommitWaits waits() const;

 private:
  struct Pending {
    Offset end;
    SteadyTime since;
  };

  CommitWaits::Duration age(const Pending& batch) const {
    return std::chrono::floor<CommitWaits::Duration>(context_.now() - batch.since);
  }
  void report(Millis wait);

  Context& context_;
  std::deque<Pending> pending_;
  CommitWaits waits_;
  Millis reported_{0};
  SteadyTime reported_at_;
};

}  // namespace ebb::replication
