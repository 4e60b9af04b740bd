#pragma once

#include <memory>

#include "persistence/common/result.h"
#include "replication/api/options.h"

// The settings, as the node takes them.
namespace ebb {

struct Settings;
namespace acl {
class ReplicaGate;
}

// Without a gate, no node is let in.
replication::Tuning node_tuning(const Settings& settings,
                                const std::shared_ptr<const acl::ReplicaGate>& gate = nullptr);
// The port on which a group's member answers as a Sentinel.
Result<uint16_t> sentinel_port_of(const Settings& settings);
replication::Address announced_address(const Settings& settings);
replication::NodeOptions make_node_options(const Settings& settings);

}  // namespace ebb
