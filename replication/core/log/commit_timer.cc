#include "replication/core/log/commit_timer.h"

namespace ebb::replication {

void CommitTimer::committed(Offset offset) {
  for (; !pending_.empty() && pending_.front().end <= offset; pending_.pop_front()) {
    const CommitWaits::Duration wait = age(pending_.front());
    waits_.record(wait);
    if (wait >= Millis(1)) report(std::chrono::floor<Millis>(wait));
  }
}

// LATENCY keeps only the worst of each second, so the engine is spared most of the others.
void CommitTimer::report(Millis wait) {
  if (wait <= reported_ && context_.since(reported_at_) < Millis(100)) return;
  reported_ = wait;
  reported_at_ = context_.now();
  context_.engine.slow_commit(wait);
}

CommitWaits CommitTimer::waits() const {
  CommitWaits waits = waits_;
  if (!pending_.empty()) waits.pending = age(pending_.front());
  return waits;
}

}  // namespace ebb::replication
