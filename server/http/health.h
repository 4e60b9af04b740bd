#pragma once

#include "persistence/base/result.h"
#include "replication/api/access.h"
#include "replication/api/status.h"

namespace ebb::http {

// What a node says of itself at one moment.
struct NodeState {
  replication::NodeStatus status;
  replication::Access access = replication::Access::kWait;
  bool loaded = false;
};

// Each fails with the reason why a load balancer should send its clients elsewhere.

// Takes writes. A primary that holds commands for a moment, as it does while it drops a silent
// replica, passes: failing would make a balancer cut every connection.
Status check_primary(const NodeState& node);
// Serves reads, and is connected to its primary.
Status check_replica(const NodeState& node);
// Does one or the other, and is in the in-sync set if it can be. So the next node may be restarted.
Status check_ready(const NodeState& node);

}  // namespace ebb::http
