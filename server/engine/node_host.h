#pragma once

#include "replication/api/host.h"
#include "server/base/event_loop.h"

namespace ebb {

class Clients;
class CommandTable;
class DataLoader;
class ExpiryCycle;
class Inbox;
class LatencyMonitor;
class NodeRole;
class ReadBarriers;
class ReplicationService;
class ScriptRunner;
class Waits;
struct DataSet;

// Carries out, on the engine thread, what replication asks of the server.
class NodeHost final : public replication::Host {
 public:
  struct Parts {
    EventLoop& loop;
    Inbox& inbox;
    DataSet& data;
    NodeRole& role;
    ReadBarriers& barriers;
    ExpiryCycle& expiry;
    SnapshotSource& snapshots;
    DataLoader& loader;
    ReplicationService& replication;
    const CommandTable& commands;
    ScriptRunner& scripts;
    Clients& clients;
    Waits& waits;
    LatencyMonitor& latency;
  };

  NodeHost(const Parts& parts, std::function<void()> restart)
      : parts_(parts), restart_(std::move(restart)) {}

  SnapshotSource& snapshots() override { return parts_.snapshots; }
  LoadTarget& data() override;
  replication::SharedTime& shared_time() override;
  uint32_t database_count() const override;
  std::unique_ptr<replication::RedisTranslator> redis_translator(uint32_t database) const override;
  void lead(Epoch epoch) override;
  Result<LogPosition> stop_leading() override;
  void committed(Offset offset) override;
  void log_failed(std::optional<std::string> cause) override;
  void apply(std::vector<BatchPtr> batches, replication::Completion done) override;
  void seal(std::function<void(UnixTime)> done) override;
  void access_changed() override;
  void close_clients() override;
  void probe(std::function<void()> answer) override;
  void interrupt_script() override;
  void restart() override { restart_(); }
  void slow_commit(Millis wait) override;
  void acknowledged() override;
  void barrier_passed(uint64_t ticket, std::optional<UnixTime> primary_time,
                      Offset log_end) override;

 private:
  void close_uncommitted(bool only_writers);
  void give_up_on_writers();
  void role_changed();

  const Parts parts_;
  std::function<void()> restart_;
  Timer grace_timer_{parts_.loop, [this] { give_up_on_writers(); }};
};

}  // namespace ebb
