#pragma once

#include <functional>
#include <optional>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "replication/api/address.h"

namespace ebb::replication {

// Called at most once, on any thread, perhaps before the call that took it has returned. It must
// not block, nor call the node.
using Completion = std::function<void(Status)>;

struct HandoverRequest {
  std::optional<Address> successor;  // its client address; by default the best replica
  // Zero is the failover timeout in a group, and no limit outside one.
  Millis time_limit{0};
  bool force = false;  // outside a group: at the time limit, go on although the successor is behind
  bool shutting_down = false;  // for the group's history
};

}  // namespace ebb::replication
