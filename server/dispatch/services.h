#pragma once

#include <functional>

#include "persistence/base/result.h"

namespace ebb {

class AccessControl;
class Clients;
class CommandTable;
class Configuration;
class Dispatcher;
class EffectLog;
class EventLoop;
class Keyspace;
class LatencyMonitor;
class LogWriter;
class Pause;
class PubSub;
class Random;
class ReplicationService;
class Scripting;
class SlowLog;
class StorageService;
class Tracking;
class Waits;
class Watches;
struct Settings;
struct ShutdownOptions;
struct Stats;

// Ends the process, for SHUTDOWN and signals.
class Lifecycle {
 public:
  virtual ~Lifecycle() = default;
  // Pauses writes, hands over or lets replicas catch up, saves, and exits. `failed` is called, on
  // the engine thread and after this returns, if the server carries on instead.
  virtual void shut_down(const ShutdownOptions& options, std::function<void(Error)> failed) = 0;
  // False if there is no shutdown that can still be called off.
  virtual bool abort_shutdown() = 0;
};

// The server's parts, for the commands that are about the server itself. Each is only declared
// here, so a file's includes show which ones it uses.
struct Services {
  EventLoop& loop;
  Configuration& configuration;
  const Settings& settings;
  Random& random;
  Stats& stats;
  SlowLog& slow_log;
  LatencyMonitor& latency;
  Keyspace& keyspace;
  EffectLog& effects;
  Clients& clients;
  AccessControl& access;
  PubSub& pub_sub;
  Watches& watches;
  Tracking& tracking;
  Waits& waits;
  Pause& pause;
  LogWriter& log;
  StorageService& storage;
  ReplicationService& replication;
  const CommandTable& commands;
  Dispatcher& dispatcher;
  Lifecycle& lifecycle;
  Scripting& scripting;
};

}  // namespace ebb
