#pragma once

#include <deque>
#include <optional>

#include "replication/core/messages.h"

namespace ebb::replication {

// The latest moment, on a replica's own clock, at which its primary had committed nothing that the
// replica has not applied by now. No two clocks are compared.
class Freshness {
 public:
  std::optional<SteadyTime> as_of() const { return as_of_; }

  void hear(const Echo& echo) {
    if (!echo.age) return;
    if (unmet_.size() == kMaxUnmet) unmet_.pop_back();
    unmet_.push_back({echo.committed, echo.sent - *echo.age});
  }
  void reach(Offset applied) {
    for (; !unmet_.empty() && unmet_.front().committed <= applied; unmet_.pop_front()) {
      as_of_ = unmet_.front().time;
    }
  }
  // The offsets heard may mean something else on the next link.
  void link_lost() { unmet_.clear(); }

 private:
  static constexpr size_t kMaxUnmet = 64;
  struct Mark {
    Offset committed;
    SteadyTime time;
  };

  std::deque<Mark> unmet_;
  std::optional<SteadyTime> as_of_;
};

}  // namespace ebb::replication
