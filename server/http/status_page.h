#pragma once

#include <string>

#include "server/http/failover_history.h"
#include "server/http/health.h"

namespace ebb::http {

// A self-contained HTML page about the node's group, or else its primary and replicas.
std::string status_page(const NodeState& node, const FailoverHistory& history, UnixTime now);

}  // namespace ebb::http
