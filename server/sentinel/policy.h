#pragma once

#include <cstddef>
#include <string>

namespace ebb::sentinel {

// What the port needs of the settings and the users. Those belong to the engine thread, so the port
// works from a copy.
struct Policy {
  std::string password;
  bool local_only = true;      // protected mode is keeping other hosts from the data port
  bool open_failover = false;  // the data port runs FAILOVER for a client with no password
  size_t most_connections = 0;
};

}  // namespace ebb::sentinel
