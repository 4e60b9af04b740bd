#pragma once

#include "server/http/exposition.h"
#include "server/http/failover_history.h"
#include "server/http/health.h"

namespace ebb {
class Injector;
}

namespace ebb::http {

// Commands, clients, memory, keys, expiry and persistence. Call it on the engine thread.
void write_engine_metrics(Exposition& page, const Injector& injector);
// Fitness, clocks, commits, replication and failover.
void write_node_metrics(Exposition& page, const NodeState& node, const FailoverHistory& history);

}  // namespace ebb::http
