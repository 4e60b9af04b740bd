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
      {"slow disks", &Faults::slow_disk},
      {"unwritable notes", &Faults::refuse_notes},
      {"pauses", &Faults::pause},
      {"slow commands", &Faults::stall_engine},
      {"stuck scripts", &Faults::run_script},
      {"distant members", &Faults::move_away},
      {"one-way partitions", &Faults::partition_one_way},
      {"partitions of a pair", &Faults::partition_pair},
      {"isolations", &Faults::isolate},
      {"reset links", &Faults::reset_links},
      {"partitions from etcd", &Faults::cut_from_etcd},
      {"etcd outages", &Faults::stop_etcd},
      {"etcd restores", &Faults::restore_etcd},
      {"full etcds", &Faults::fill_etcd},
      {"rehearsed restores", &Faults::rehearse},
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

Time Faults::sicken(Time duration) {
  struct Sickness {
    Kind kind;
    bool silent;  // so that only the stall time reveals it
  };
  static const std::vector<Sickness> kSicknesses = {
      {{"lasting deaths", &Faults::kill}, false},
      {{"lasting pauses", &Faults::pause}, false},
      {{"lasting isolations", &Faults::isolate}, false},
      {{"lasting full disks", &Faults::fill_disk}, false},
      {{"lasting unwritable notes", &Faults::refuse_notes}, false},
      {{"lasting distances", &Faults::move_away}, false},
      {{"lasting hung disks", &Faults::hang_disk}, true},
      {{"lasting slow disks", &Faults::slow_disk}, true},
      {{"lasting commands", &Faults::stall_engine}, true},
      {{"lasting scripts", &Faults::run_script}, true},
  };
  const auto& [kind, silent] = kSicknesses[timeline_.below(kSicknesses.size())];
  const size_t primary = machine_at(cluster_.etcd.record()->primary.address);
  // A primary that is far from all its replicas cannot tell that from a network that is slow.
  // One that may serve alone can shrink the set to itself just as it is cut off from etcd too.
  const bool spares_primary = kind.strike == &Faults::move_away ||
                              (kind.strike == &Faults::isolate && cluster_.plan.min_in_sync == 1);
  const bool on_primary = !spares_primary && timeline_.chance(60);
  const size_t sick = on_primary ? primary : other_than(primary);
  // A handover may be under way, or may begin before the sickness is known, and choose that node.
  const bool hands_over = !spares_primary && timeline_.chance(40);
  const bool hands_over_first = hands_over && timeline_.chance(60);
  const Kind handover{"handovers beside a sick node", &Faults::hand_over};
  if (hands_over_first) {
    inflict(handover, primary);
    timeline_.run_for(timeline_.between(0ms, timeline_.chance(50) ? 20ms : 200ms));
  }
  fixed_duration_ = duration;
  inflict(kind, sick);
  fixed_duration_.reset();
  if (hands_over && !hands_over_first) inflict(handover, primary);
  const replication::NodeOptions& options = cluster_.machines[primary].options;
  const bool may_lead = on_primary || hands_over;
  return 2 * options.group->failover_timeout + (silent && may_lead ? options.stall_time : 0ms);
}

Time Faults::draw_duration(Time shortest, Time longest) {
  const Time duration = fixed_duration_.value_or(timeline_.between(shortest, longest));
  healed_at_ = std::max(healed_at_, timeline_.now() + duration);
  return duration;
}

void Faults::heal_later(Event heal) {
  timeline_.after(draw_duration(1ms, timeline_.chance(30) ? 300ms : kLongest), std::move(heal));
}

bool Faults::raise(int& count) {
  ++count;
  heal_later([&count] { --count; });
  return true;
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
  // A copy of a running node under `always` looks whole, which is why docs/operations.md has the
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
  // Two folders that were rolled back within one boot could vouch for each other.
  if (rolled_back_.value_or(index) == index) {
    rolled_back_ = index;
  } else {
    machine.drive.folder.same_boot = false;
  }
  machine.intact.clear();
  return true;
}

bool Faults::fill_disk(size_t machine) {
  return raise(cluster_.machines[machine].drive.full);
}

bool Faults::hang_disk(size_t machine) {
  return raise(cluster_.machines[machine].drive.hung);
}

bool Faults::slow_disk(size_t machine) {
  return raise(cluster_.machines[machine].drive.slow);
}

bool Faults::refuse_notes(size_t machine) {
  return raise(cluster_.machines[machine].drive.refuses_notes);
}

bool Faults::pause(size_t machine) {
  const auto& server = cluster_.machines[machine].server;
  if (server) server->pause(draw_duration(100ms, 3s));
  return server != nullptr;
}

bool Faults::stall(size_t machine, EngineModel::Stall kind) {
  const auto& server = cluster_.machines[machine].server;
  // Long enough, at times, for a demoted node to restart itself.
  if (server) server->engine().stall(draw_duration(100ms, timeline_.chance(70) ? 3s : 6s), kind);
  return server != nullptr;
}

bool Faults::stall_engine(size_t machine) {
  return stall(machine, EngineModel::Stall::kCommand);
}

bool Faults::run_script(size_t machine) {
  using enum EngineModel::Stall;
  return stall(machine, timeline_.chance(50) ? kScript : kWritingScript);
}

bool Faults::move_away(size_t machine) {
  Fabric& fabric = cluster_.fabric;
  fabric.add_distance(machine, 300ms);
  heal_later([&fabric, machine] { fabric.add_distance(machine, -300ms); });
  return true;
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

bool Faults::fill_etcd(size_t /*machine*/) {
  cluster_.etcd.add_overflow(1);
  heal_later([&etcd = cluster_.etcd] { etcd.add_overflow(-1); });
  return true;
}

bool Faults::rehearse(size_t index) {
  const Machine& machine = cluster_.machines[index];
  if (cluster_.rehearsal) return false;
  cluster_.rehearsal.emplace(
      Surroundings{timeline_, cluster_.fabric, cluster_.etcd, cluster_.oracle, cluster_.times},
      machine.drive, machine.options);
  return true;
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
