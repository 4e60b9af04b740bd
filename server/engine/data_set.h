#pragma once

#include <utility>

#include "server/keyspace/effect_log.h"
#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "server/scripting/function_store.h"

namespace ebb {

// One data set and its log: all that a snapshot holds, that a batch changes, and that a full sync
// replaces. It knows no clients, and reports its changes only to `observer`.
struct DataSet {
  DataSet(const Settings& settings, const Clock& clock, Stats& stats, Random& random,
          KeyspaceObserver& observer, LogWriter::Append append)
      : keyspace(settings, stats, random, effects, observer),
        log(effects, clock, std::move(append), [this] { keyspace.expired_stream().flush(); }),
        functions(settings, clock) {}

  EffectLog effects;
  Keyspace keyspace;
  LogWriter log;
  FunctionStore functions;
};

}  // namespace ebb
