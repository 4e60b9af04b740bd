#pragma once

#include "replication/base/options.h"

// The settings, as the node takes them.
namespace ebb {

struct Settings;

replication::Tuning node_tuning(const Settings& settings);
replication::Address announced_address(const Settings& settings);
replication::NodeOptions make_node_options(const Settings& settings);

}  // namespace ebb
