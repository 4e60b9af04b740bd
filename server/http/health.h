#pragma once

#include "persistence/common/result.h"
#include "replication/api/access.h"
#include "replication/api/status.h"

namespace ebb::http {

// What a node says of itself at one moment.
struct NodeState {
  replication::NodeStatus status;
  replication::Access access = replication::Access::kWait;
  bool loaded = false;
  bool may_stay_busy = false;  // failover-busy-primary is off
};

// Each fails with the reason why a load balancer should send its clients elsewhere.

// Is fit, or is loading, which a restart would only begin again.
Status check_health(const NodeState& node);
// Is the primary, and runs commands. Failing makes a balancer cut every connection, so a primary
// passes while it holds commands for a moment, as it does while it drops a silent replica. One
// whose disk has failed passes too: it hands over if it can, and otherwise is the place to read.
Status check_primary(const NodeState& node);
// Is fit, serves reads, and is connected to its primary.
Status check_replica(const NodeState& node);
// Is fit, passes one of those two, and is in the in-sync set if it can be. So the next node may be
// restarted.
Status check_ready(const NodeState& node);

}  // namespace ebb::http
