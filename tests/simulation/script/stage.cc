#include "tests/simulation/script/stage.h"

#include <algorithm>

namespace ebb::simulation {
namespace {

// This is shorter than any swap in etcd takes, so that a script can act while one is under way.
constexpr Time kPollInterval = std::chrono::microseconds(500);
constexpr Time kReadInterval = std::chrono::milliseconds(20);

}  // namespace

Stage::Stage(Timeline& the_timeline, const Setup& setup)
    : timeline(the_timeline), cluster(timeline, setup.plan) {
  timeline.listen([this](std::string line) { logs_.push_back(std::move(line)); });
  cluster.set_writing(false);
  cluster.times.heal();
  int priority = 0;
  for (Machine& machine : cluster.machines) {
    machine.drive.longest_delay = std::chrono::milliseconds(1);
    machine.longest_load = std::chrono::milliseconds(50);
    machine.clock_rate = 100;
    machine.options.stall_time = replication::NodeOptions().stall_time;
    replication::Tuning& tuning = machine.options.tuning;
    tuning = {.priority = tuning.priority == 0 ? 0 : ++priority,
              .replace_busy_primary = setup.replace_busy_primary};
  }
}

bool Stage::run_until(Time limit, const std::function<bool()>& condition) {
  const Time deadline = timeline.now() + limit;
  while (!condition()) {
    if (timeline.now() >= deadline) return false;
    timeline.run_for(kPollInterval);
    clients.poll();
    if (timeline.now() < next_read_) continue;
    next_read_ = timeline.now() + kReadInterval;
    cluster.visit_all();
  }
  return true;
}

Machine& Stage::machine(size_t index) {
  require(index < cluster.machines.size(), "there is no node {}", address_of(index).host);
  return cluster.machines[index];
}

ServerModel& Stage::server(size_t index) {
  require(machine(index).server != nullptr, "{} is not running", address_of(index).host);
  return *machine(index).server;
}

bool Stage::is_in_sync(size_t index) {
  const replication::RecordPtr& record = cluster.etcd.record();
  return record && machine(index).server && record->is_in_sync(server(index).core().incarnation());
}

bool Stage::is_whole() {
  return cluster.serving_primary() &&
         std::ranges::all_of(cluster.machines, [&](const Machine& machine) {
           return machine.server && machine.server->serves() &&
                  (machine.options.tuning.priority == 0 || is_in_sync(machine.server->machine()));
         });
}

bool Stage::has_logged(size_t index, std::string_view text) const {
  const std::string prefix = address_of(index).host + ": ";
  return std::ranges::any_of(logs_, [&](const std::string& line) {
    return line.starts_with(prefix) && line.contains(text);
  });
}

std::string Stage::describe() {
  std::string text;
  for (const Machine& machine : cluster.machines) {
    text += "\n  " + machine.options.announced.host;
    if (!machine.server) {
      text += " is down";
      continue;
    }
    const replication::NodeStatus status = machine.server->status();
    text += fmt::format(" {}, and has committed {} of {}. {}",
                        machine.server->serves() ? "serves" : "does not serve",
                        status.committed.bytes, status.log_end.bytes, status.problem);
  }
  return text;
}

void Stage::cut(size_t one, size_t other) {
  for (const auto& [from, to] : {std::pair(one, other), std::pair(other, one)}) {
    cluster.fabric.block(from, to);
    cuts_.emplace_back(from, to);
  }
}

void Stage::cut_from_etcd(size_t index) {
  cluster.etcd.block(index);
  cuts_from_etcd_.push_back(index);
}

void Stage::heal_cuts() {
  for (const auto& [from, to] : std::exchange(cuts_, {})) cluster.fabric.unblock(from, to);
  for (const size_t index : std::exchange(cuts_from_etcd_, {})) cluster.etcd.unblock(index);
}

void Stage::restore_etcd(const EtcdModel& backup) {
  cluster.etcd.copy_from(backup);
  // Each node reconnects, and so reads the key again.
  for (size_t index = 0; index < cluster.machines.size(); ++index) {
    cluster.etcd.block(index);
    cluster.etcd.unblock(index);
  }
}

void Stage::send(size_t index, Command command) {
  reply.reset();
  const auto done = [this](const Status& outcome) {
    timeline.trace("operator: gets {}", outcome ? "OK" : outcome.error().message);
    reply = outcome;
  };
  server(index).step([&core = server(index).core(), command = std::move(command), done] {
    if (const Status begun = command(core.coordinator(), done); !begun) done(begun);
  });
}

}  // namespace ebb::simulation
