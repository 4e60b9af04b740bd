#pragma once

#include <functional>
#include <list>
#include <memory>

#include "replication/api/node.h"
#include "server/node_link/backups.h"

namespace ebb {

class AccessControl;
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
    AccessControl& access;
    replication::Node& node;
    Clients& clients;
    Store& store;
    SnapshotSource& snapshots;
  };

  static replication::NodeOptions node_options(const Settings& settings);

  // Starts following changes to the settings.
  explicit ReplicationService(const Parts& parts);
  ~ReplicationService();

  replication::Node& node() const { return parts_.node; }
  Backups& backups() { return backups_; }

  // Called about every 100 ms.
  void tick();
  // Brings the counters that the node keeps, such as `sync_full`, up to date in Stats.
  void count_traffic();
  // Checks the waiters again, when the node reports new acknowledgements.
  void acknowledged();
  // Before the server exits, with writes paused: a group's primary hands over, and any other lets
  // its replicas catch up, within a time limit. `done` is called once, on the engine thread.
  void prepare_shutdown(const ShutdownOptions& options, std::function<void()> done);

  // Calls `settled` each time that the counts for `offset` may have grown, and at each tick, until
  // it returns true.
  void await_acknowledgements(Offset offset,
                              std::function<bool(const replication::Acknowledgements&)> settled);
  // A completion for the node that calls `done` on the engine thread, if this service still exists.
  replication::Completion on_engine(std::function<void(const Status&)> done) const;

  // The offset that INFO and ROLE report: what has been executed or applied.
  Offset offset() const;
  // The fields of INFO replication.
  void write_info(InfoWriter& info) const;

 private:
  struct AcknowledgementWaiter {
    Offset offset;
    std::function<bool(const replication::Acknowledgements&)> settled;
  };

  Parts parts_;
  Backups backups_;
  std::list<AcknowledgementWaiter> waiters_;
  replication::NodeStatus counted_;
  std::optional<replication::Address> ticked_primary_;
  std::shared_ptr<void> alive_ = std::make_shared<bool>();
};

}  // namespace ebb
