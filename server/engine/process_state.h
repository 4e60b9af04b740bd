#pragma once

#include <cstdint>

#include "server/acl/access_control.h"
#include "server/base/random.h"
#include "server/clients/pause.h"
#include "server/clients/pub_sub.h"
#include "server/clients/tracking.h"
#include "server/clients/waits.h"
#include "server/clients/watches.h"
#include "server/dispatch/command_table.h"
#include "server/scripting/script_cache.h"
#include "server/stats/latency_monitor.h"
#include "server/stats/slow_log.h"
#include "server/stats/stats.h"

namespace ebb {

// What belongs to the process, and stays when its DataSet is replaced. This only owns its members:
// the engine hands each of them to the parts that use it, and never hands on the whole.
struct ProcessState {
  ProcessState(Configuration& configuration, EventLoop& loop, uint64_t seed);

  // Removes every reference to a client that is about to be freed.
  void forget(Client& client);

  Random random;

  Stats stats;
  SlowLog slow_log;
  LatencyMonitor latency;

  Clients clients;
  PubSub pub_sub;
  Watches watches;
  Waits waits;
  Pause pause;
  Tracking tracking;

  ScriptCache script_cache;
  const CommandTable commands;
  AccessControl access;
};

}  // namespace ebb
