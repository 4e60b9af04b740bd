#pragma once

#include <cstdint>

#include "persistence/common/clock.h"

namespace ebb::replication {

// Whether a node may run data commands. Whether it takes writes is settled by Host::lead.
enum class Access : uint8_t {
  kServe,
  // Hold the command, unexecuted, until Host::access_changed. This lasts a bounded time: a role is
  // changing, or a silent replica is being removed.
  kWait,
  // The rest are refusals, which clients get as -MASTERDOWN.
  kNoLease,      // a primary that can neither renew its lease nor remove the silent replica
  kLinkDown,     // a replica without its primary, under replica-serve-stale-data no
  kLagging,      // a replica beyond replica-max-lag-ms
  kUnconfirmed,  // a node whose data holds batches that are not known to be committed
};

// An Access that can run out, so that it holds even while nothing is there to withdraw it.
struct Gate {
  Access access = Access::kWait;
  SteadyTime until = SteadyTime::max();
  Access afterwards = Access::kWait;

  bool operator==(const Gate&) const = default;
  Access at(SteadyTime now) const { return now < until ? access : afterwards; }
};

}  // namespace ebb::replication
