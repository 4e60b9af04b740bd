#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "replication/core/context.h"

namespace ebb::replication {

// A replica's strong reads. Reads share one request to the primary, but only one that is sent after
// they arrived.
class Barriers {
 public:
  explicit Barriers(Context& context) : context_(context) {}

  // Returns the ticket, which is refused unless it passes within `patience`.
  uint64_t request(Millis patience);
  bool waiting() const { return !waiters_.empty(); }
  void hear(const BarrierReply& reply);
  void link_lost();
  // `link` is absent unless the log flows. All up to `visible` is committed and applied.
  void advance(std::optional<LinkId> link, Offset visible);

 private:
  void settle(uint64_t ticket, std::optional<UnixTime> primary_time, Offset log_end);

  struct Waiter {
    uint64_t ticket;
    SteadyTime deadline;
  };

  Context& context_;
  uint64_t last_ticket_ = 0;
  uint64_t asked_ = 0;  // these two count on the present link only
  uint64_t answered_ = 0;
  std::deque<Waiter> waiters_;
  std::deque<BarrierReply> replies_;
};

}  // namespace ebb::replication
