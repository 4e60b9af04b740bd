#include "tests/simulation/server_model.h"

#include <utility>

namespace ebb::simulation {

using namespace std::chrono_literals;

ServerModel::ServerModel(const Surroundings& around, size_t machine, Drive& drive,
                         const replication::NodeOptions& options, int64_t clock_rate)
    : Actor(around.timeline, machine),
      around_(around),
      clock_rate_(clock_rate),
      clock_origin_(around.timeline.between(1h, 100h)),
      max_lag_(options.tuning.max_lag),
      disk_(*this, drive, around.oracle, state_),
      engine_(*this, disk_, around.oracle, around.times, state_),
      core_({*this, disk_, engine_, this, *this}, options, drive.folder.note,
            around.timeline.random()) {}

void ServerModel::start() {
  around_.fabric.attach(shared_from_this());
  around_.etcd.watch(shared_from_this());
  step([this] { core_.coordinator().start([this](const Status& loaded) { failed_ = !loaded; }); });
}

SteadyTime ServerModel::local_time() const {
  return SteadyTime(clock_origin_ + timeline().now() * clock_rate_ / 100);
}

void ServerModel::step(Event input) {
  if (paused_) return postponed_.push_back(std::move(input));
  const SteadyTime now = local_time();
  core_.begin_step(now, around_.times.wall(machine()));
  core_.set_log_ahead(engine_.expiry().ahead());
  input();
  set_timer(core_.end_step());
  gate_ = core_.gate();
  excuse_wrong_start();
  around_.fabric.flush();
  engine_.settle(gate_.at(now));
}

// A primary that knows no time and hears no majority, or is the only member, can only guess.
void ServerModel::excuse_wrong_start() {
  const std::optional<replication::TimeBase> base = core_.time_reference().base;
  if (!base || !around_.times.breaks_promise(replication::time_at(*base, local_time()))) return;
  const replication::NodeStatus now = status();
  if (core_.writing() && (now.clock.guessed || now.group->members.size() == 1))
    around_.times.excuse();
}

void ServerModel::set_timer(SteadyTime due) {
  if (due >= timer_due_) return;
  timer_due_ = due;
  const Time delay = std::chrono::ceil<Time>(due - local_time()) * 100 / clock_rate_ + 5us;
  after(delay, [this, due] {
    if (due == timer_due_) step([this] { timer_due_ = SteadyTime::max(); });
  });
}

void ServerModel::visit(bool may_write) {
  may_write_ = may_write;
  // The engine goes by the gate as last published, whether or not the core has caught up with time.
  if (paused_ || engine_.stalled() || !state_ || !serves()) return;
  if (engine_.leading()) {
    if (may_write && timeline().chance(30)) return step([this] { engine_.use_timed_keys(); });
    engine_.read_as_primary();
    if (may_write && timeline().chance(60)) return step([this] { engine_.write(); });
    return engine_.settle(replication::Access::kServe);
  }
  if (max_lag_ > 0ms) {
    const Time bound = Time(max_lag_) * 100 / clock_rate_ + 1ms;
    around_.oracle.show_fresh(*state_, around_.oracle.shown_by(timeline().now() - bound),
                              "a read within the lag bound");
  }
  if (timeline().chance(25)) step([this] { engine_.start_strong_read(); });
}

void ServerModel::pause(Time duration) {
  if (std::exchange(paused_, true)) return;
  after(duration, [this] {
    paused_ = false;
    // The engine's thread may be the first to run again.
    visit(may_write_);
    for (Event& input : std::exchange(postponed_, {})) step(std::move(input));
  });
}

replication::LinkId ServerModel::dial(const replication::Address& address, uint16_t /*grpc_port*/) {
  return around_.fabric.dial(machine(), machine_at(address));
}

void ServerModel::send(replication::LinkId link, replication::Message message) {
  around_.fabric.send(link, std::move(message));
}

void ServerModel::swap(const replication::Stored& expected, replication::RecordPtr record,
                       replication::Then<std::optional<replication::Stored>> then) {
  around_.etcd.swap(*this, expected, std::move(record), std::move(then));
}

void ServerModel::write(LogLevel /*level*/, std::string text) {
  timeline().trace("{}: {}", address_of(machine()).host, text);
}

}  // namespace ebb::simulation
