#pragma once

#include "server/stats/info_writer.h"

// The fields of INFO's sections. Those of Redis's fields that count something Ebb never does are
// zero; those that measure a part that it does not have are left out.
namespace ebb {

class Clients;
class Clock;
class CommandTable;
class Configuration;
class FunctionStore;
class Keyspace;
class PubSub;
class ReplicationService;
class ScriptCache;
class Tracking;
class Waits;
struct Settings;
struct Stats;
namespace replication {
class Node;
}

// The process.
void write_server_info(InfoWriter& info, const Clock& clock, const Configuration& configuration,
                       const Stats& stats);
void write_memory_info(InfoWriter& info, const Configuration& configuration, Stats& stats,
                       const Clients& clients, const Keyspace& keyspace,
                       const FunctionStore& functions, const replication::Node& node,
                       const ScriptCache& cache);
void write_cpu_info(InfoWriter& info);

// Its work.
void write_clients_info(InfoWriter& info, const Settings& settings, const Clients& clients,
                        const Tracking& tracking, const Waits& waits);
void write_stats_info(InfoWriter& info, const Stats& stats, const PubSub& pub_sub,
                      const Tracking& tracking, ReplicationService& service);
void write_command_stats_info(InfoWriter& info, const Stats& stats, const CommandTable& commands);
void write_error_stats_info(InfoWriter& info, const Stats& stats);
void write_latency_stats_info(InfoWriter& info, const Settings& settings, const Stats& stats,
                              const CommandTable& commands);
void write_keyspace_info(InfoWriter& info, const Keyspace& keyspace);

}  // namespace ebb
