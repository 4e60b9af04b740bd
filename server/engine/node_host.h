#pragma once

#include "replication/api/host.h"
#include "server/base/event_loop.h"
#include "server/dispatch/services.h"
#include "server/engine/data_loader.h"

namespace ebb {

class ExpiryCycle;
class Inbox;

// Carries out, on the engine thread, what replication asks of the server.
class NodeHost final : public replication::Host {
 public:
  NodeHost(const Services& services, Inbox& inbox, ExpiryCycle& expiry, SnapshotSource& snapshots,
           DataLoader& data, std::function<void()> restart)
      : services_(services),
        inbox_(inbox),
        expiry_(expiry),
        snapshots_(snapshots),
        data_(data),
        restart_(std::move(restart)) {}

  SnapshotSource& snapshots() override { return snapshots_; }
  LoadTarget& data() override { return data_; }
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
  void reconsider();

  const Services& services_;
  Inbox& inbox_;
  ExpiryCycle& expiry_;
  SnapshotSource& snapshots_;
  DataLoader& data_;
  std::function<void()> restart_;
  Timer grace_timer_{services_.loop, [this] { give_up_on_writers(); }};
};

}  // namespace ebb
