#pragma once

#include <optional>
#include <vector>

#include "replication/core/core.h"
#include "tests/simulation/engine_model.h"
#include "tests/simulation/etcd_model.h"

namespace ebb::simulation {

struct Surroundings {
  Timeline& timeline;
  Fabric& fabric;
  EtcdModel& etcd;
  Oracle& oracle;
  TimeOracle& times;
};

// One process: the core that ships, in a simulated world, with a clock that runs at its own rate.
class ServerModel final : public Actor,
                          replication::PeerNetwork,
                          replication::Registry,
                          replication::Logger {
 public:
  // `clock_rate` is in percent.
  ServerModel(const Surroundings& around, size_t machine, Drive& drive,
              const replication::NodeOptions& options, int64_t clock_rate);

  void start();
  // Whether it could not start, so that it is to be restarted.
  bool failed() const { return failed_; }
  replication::Core& core() override { return core_; }
  SteadyTime local_time() const override;
  DiskModel& disk() { return disk_; }
  EngineModel& engine() { return engine_; }
  const std::optional<LogPosition>& state() const { return state_; }
  replication::NodeStatus status() {
    return core_.status(local_time(), around_.times.wall(machine()));
  }
  bool serves() const { return gate_.at(local_time()) == replication::Access::kServe; }

  void step(Event input) override;
  // A client reads, and perhaps writes.
  void visit(bool may_write);
  bool paused() const { return paused_; }
  void pause(Time duration);

 private:
  void excuse_wrong_start();
  void set_timer(SteadyTime due);

  replication::LinkId dial(const replication::Address& address, uint16_t grpc_port) override;
  void send(replication::LinkId link, replication::Message message) override;
  void hang_up(replication::LinkId link) override { around_.fabric.hang_up(link); }
  void swap(const replication::Stored& expected, replication::RecordPtr record,
            replication::Then<std::optional<replication::Stored>> then) override;
  bool reachable() const override { return around_.etcd.reachable(machine()); }
  std::optional<std::string> refusal() const override { return around_.etcd.refusal(); }
  void write(LogLevel level, std::string text) override;
  void primary_changed(const replication::Address& /*previous*/,
                       const replication::Address& /*present*/) override {}

  Surroundings around_;
  int64_t clock_rate_;
  Time clock_origin_;
  Millis max_lag_;
  std::optional<LogPosition> state_;
  DiskModel disk_;
  EngineModel engine_;
  replication::Core core_;
  replication::Gate gate_;
  SteadyTime timer_due_ = SteadyTime::max();
  bool may_write_ = false;  // as the last client had it
  bool failed_ = false;
  bool paused_ = false;
  std::vector<Event> postponed_;
};

}  // namespace ebb::simulation
