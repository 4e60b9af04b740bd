#include "tests/simulation/faults.h"

#include <algorithm>
#include <utility>

namespace ebb::simulation {

using namespace std::chrono_literals;
using Ending = Cluster::Ending;

const std::vector<Faults::Kind>& Faults::kinds() {
  static const std::vector<Kind> kKinds = {
      {"kills", &Faults::kill},
      {"kills of all nodes", &Faults::kill_all},
      {"SIGTERMs", &Faults::terminate},
      {"power cuts", &Faults::cut_power},
      {"wiped disks", &Faults::wipe},
      {"restored folders", &Faults::restore_folder},
      {"full disks", &Faults::fill_disk},
      {"hung disks", &Faults::hang_disk},
      {"pauses", &Faults::pause},
      {"slow commands", &Faults::stall_engine},
      {"one-way partitions", &Faults::partition_one_way},
      {"partitions of a pair", &Faults::partition_pair},
      {"isolations", &Faults::isolate},
      {"reset links", &Faults::reset_links},
      {"partitions from etcd", &Faults::cut_from_etcd},
      {"etcd outages", &Faults::stop_etcd},
      {"etcd restores", &Faults::restore_etcd},
      {"handovers", &Faults::hand_over},
  };
  return kKinds;
}

std::vector<std::string_view> Faults::names() {
  std::vector<std::string_view> names;
  for (const Kind& kind : kinds()) names.push_back(kind.name);
  return names;
}

Faults::Faults(Cluster& cluster, Tally& tally)
    : cluster_(cluster), timeline_(cluster.timeline), tally_(tally) {
  for (size_t count = 2 + timeline_.below(6); count > 0; --count) {
    chosen_.push_back(kinds()[timeline_.below(kinds().size())]);
  }
  if (cluster_.plan.etcd_may_lose_data) chosen_.push_back({"etcd restores", &Faults::restore_etcd});
  ambushes_left_ = timeline_.chance(50) ? 3 : 0;
  cluster_.etcd.spy_on_swaps([this](size_t machine) { ambush(machine); });
}

// The worst moment for a fault is while the record is changing, and chance alone seldom hits it.
void Faults::ambush(size_t machine) {
  if (ambushes_left_ == 0 || cluster_.oracle.shown() == LogPosition{} || timeline_.chance(60))
    return;
  --ambushes_left_;
  if (timeline_.chance(50)) cut_from_etcd(machine);
  if (timeline_.chance(30)) stop_etcd(machine);
  inflict(timeline_.chance(50) ? Kind{"isolations", &Faults::isolate}
                               : chosen_[timeline_.below(chosen_.size())],
          timeline_.chance(50) ? machine : other_than(machine));
}

void Faults::strike() {
  size_t machine = timeline_.below(cluster_.machines.size());
  // Backups and rewrites go on in the background of every run.
  Machine& busy = cluster_.machines[machine];
  if (!busy.backup || timeline_.chance(20)) busy.backup = busy.drive.folder;
  if (busy.server && !busy.server->paused() && timeline_.chance(50)) busy.server->disk().rewrite();

  machine = timeline_.below(cluster_.machines.size());
  if (const auto& record = cluster_.etcd.record(); record && timeline_.chance(35)) {
    machine = machine_at(record->primary.address);
  }
  inflict(chosen_[timeline_.below(chosen_.size())], machine);
}

void Faults::inflict(const Kind& kind, size_t machine) {
  if (!(this->*kind.strike)(machine)) return;
  timeline_.trace("--- {}: {}", kind.name, address_of(machine).host);
  ++tally_[kind.name];
}

void Faults::heal_later(Event heal) {
  const Time duration = timeline_.between(1ms, timeline_.chance(30) ? 300ms : kLongest);
  healed_at_ = std::max(healed_at_, timeline_.now() + duration);
  timeline_.after(duration, std::move(heal));
}

size_t Faults::other_than(size_t machine) {
  const size_t count = cluster_.machines.size();
  return (machine + 1 + timeline_.below(count - 1)) % count;
}

bool Faults::may_lose_data(size_t machine) const {
  return !cluster_.plan.etcd_may_lose_data && cluster_.can_spare(machine);
}

bool Faults::restart(size_t machine, Ending ending) {
  cluster_.stop(machine, ending);
  heal_later([&cluster = cluster_, machine] { cluster.start(machine); });
  return true;
}

bool Faults::kill(size_t machine) {
  return restart(machine, Ending::kKilled);
}

bool Faults::kill_all(size_t /*machine*/) {
  for (size_t machine = 0; machine < cluster_.machines.size(); ++machine) {
    if (!timeline_.chance(50) || !cut_power(machine)) kill(machine);
  }
  return true;
}

bool Faults::terminate(size_t machine) {
  const std::shared_ptr<ServerModel> server = cluster_.machines[machine].server;
  if (!server || server->paused()) return false;
  const auto exit = [this, machine, &actor = *server](const Status& /*handed_over*/) {
    actor.after(1ms, [this, machine] { restart(machine, Ending::kClean); });
  };
  server->step([&] {
    if (!server->engine().leading() || !server->core().coordinator().hand_over({}, exit)) exit({});
  });
  return true;
}

bool Faults::cut_power(size_t machine) {
  return (cluster_.plan.fsync_always || may_lose_data(machine)) &&
         restart(machine, Ending::kPowerCut);
}

bool Faults::wipe(size_t machine) {
  if (!may_lose_data(machine)) return false;
  restart(machine, Ending::kKilled);
  cluster_.machines[machine].drive.folder = {};
  cluster_.machines[machine].intact.clear();
  return true;
}

bool Faults::restore_folder(size_t index) {
  Machine& machine = cluster_.machines[index];
  if (!machine.backup || !may_lose_data(index)) return false;
  // A copy of a running node under `always` looks whole, which is why docs/failover.md has the
  // operator remove its note. The record shows the rest for what they are.
  const auto& note = machine.backup->note;
  if (note && machine.backup->whole &&
      std::ranges::any_of(cluster_.etcd.possible_records(), [&](const auto& record) {
        return record->is_in_sync(note->incarnation);
      })) {
    return false;
  }
  restart(index, Ending::kKilled);
  machine.drive.folder = *machine.backup;
  machine.intact.clear();
  return true;
}

bool Faults::fill_disk(size_t machine) {
  Drive& drive = cluster_.machines[machine].drive;
  ++drive.full;
  heal_later([&drive] { --drive.full; });
  return true;
}

bool Faults::hang_disk(size_t machine) {
  Drive& drive = cluster_.machines[machine].drive;
  ++drive.hung;
  heal_later([&drive] { --drive.hung; });
  return true;
}

bool Faults::pause(size_t machine) {
  const auto& server = cluster_.machines[machine].server;
  if (!server) return false;
  const Time duration = timeline_.between(100ms, 3s);
  healed_at_ = std::max(healed_at_, timeline_.now() + duration);
  server->pause(duration);
  return true;
}

bool Faults::stall_engine(size_t machine) {
  const auto& server = cluster_.machines[machine].server;
  if (server) server->engine().stall(timeline_.between(100ms, 3s));
  return server != nullptr;
}

bool Faults::cut(size_t from, size_t to, bool both_ways) {
  Fabric& fabric = cluster_.fabric;
  fabric.block(from, to);
  if (both_ways) fabric.block(to, from);
  heal_later([&fabric, from, to, both_ways] {
    fabric.unblock(from, to);
    if (both_ways) fabric.unblock(to, from);
  });
  return true;
}

bool Faults::partition_one_way(size_t machine) {
  const size_t other = other_than(machine);
  return timeline_.chance(50) ? cut(machine, other, false) : cut(other, machine, false);
}

bool Faults::partition_pair(size_t machine) {
  return cut(machine, other_than(machine), true);
}

bool Faults::isolate(size_t machine) {
  for (size_t other = 0; other < cluster_.machines.size(); ++other) {
    if (other != machine) cut(machine, other, true);
  }
  return timeline_.chance(40) || cut_from_etcd(machine);
}

bool Faults::reset_links(size_t machine) {
  cluster_.fabric.reset_links(machine);
  return true;
}

bool Faults::cut_from_etcd(size_t machine) {
  cluster_.etcd.block(machine);
  heal_later([&etcd = cluster_.etcd, machine] { etcd.unblock(machine); });
  return true;
}

bool Faults::stop_etcd(size_t /*machine*/) {
  for (size_t machine = 0; machine < kMostMachines; ++machine) cluster_.etcd.block(machine);
  heal_later([&etcd = cluster_.etcd] {
    for (size_t machine = 0; machine < kMostMachines; ++machine) etcd.unblock(machine);
  });
  return true;
}

bool Faults::restore_etcd(size_t /*machine*/) {
  if (cluster_.plan.etcd_may_lose_data) cluster_.etcd.restore();
  return cluster_.plan.etcd_may_lose_data;
}

bool Faults::hand_over(size_t machine) {
  const auto& server = cluster_.machines[machine].server;
  if (!server || server->paused()) return false;
  bool begun = false;
  server->step([&] {
    begun = server->core().coordinator().hand_over({}, [](const Status&) {}).has_value();
  });
  return begun;
}

}  // namespace ebb::simulation
