#pragma once

#include <functional>

#include "replication/node/node.h"

namespace ebb {

class Configuration;
class EventLoop;
class InfoWriter;
class LogWriter;
class Pause;
struct Settings;
struct ShutdownOptions;
struct Stats;

// The node, as the engine thread's commands and reports use it.
class ReplicationService {
 public:
  struct Parts {
    EventLoop& loop;
    Configuration& configuration;
    Stats& stats;
    LogWriter& log;
    Pause& pause;
    replication::Node& node;
  };

  static replication::NodeOptions node_options(const Settings& settings);

  // Starts following changes to the settings.
  explicit ReplicationService(const Parts& parts);
  ~ReplicationService();

  replication::Node& node() const { return parts_.node; }

  // Called about every 100 ms.
  void tick();
  // Host::acknowledged.
  void acknowledged();
  // Before the server exits, with writes paused: a group's primary hands over, and any other lets
  // its replicas catch up, within a time limit. `done` is called once, on the engine thread.
  void prepare_shutdown(const ShutdownOptions& options, std::function<void()> done);

  // The fields of INFO replication.
  void write_info(InfoWriter& info) const;

 private:
  Parts parts_;
};

}  // namespace ebb
