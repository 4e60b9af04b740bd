#include "tests/simulation/cluster.h"

#include <algorithm>
#include <string>

namespace ebb::simulation {

using namespace std::chrono_literals;

namespace {

bool serves_as_primary(const Machine& machine) {
  return machine.server && machine.server->engine().leading() && machine.server->serves();
}

}  // namespace

Plan Plan::draw(Timeline& timeline) {
  Plan plan;
  const size_t shape = timeline.below(10);
  if (shape == 0) plan.machines = 2;
  if (shape == 1 || shape == 2) plan.machines = 4;
  if (shape == 2) plan.read_replica = timeline.below(plan.machines);
  if (shape == 3) plan.min_in_sync = 1;
  if (shape == 4 && timeline.chance(50)) plan = {.machines = 5, .min_in_sync = 3};
  if (const size_t machine = timeline.below(plan.machines);
      timeline.chance(15) && machine != plan.read_replica) {
    plan.bringer = machine;
  }
  plan.fsync_always = timeline.chance(30);
  plan.etcd_may_lose_data =
      2 * static_cast<size_t>(plan.min_in_sync) > plan.voters() && timeline.chance(20);
  plan.network_delay = timeline.chance(25) ? 40ms : 2ms;
  plan.etcd_unreliability = timeline.chance(40) ? 25 : 0;
  return plan;
}

Cluster::Cluster(Timeline& the_timeline) : Cluster(the_timeline, Plan::draw(the_timeline)) {
  for (size_t machine = 0; machine < machines.size(); ++machine) {
    timeline.after(timeline.between(0ms, 300ms), [this, machine] { start(machine); });
  }
}

Cluster::Cluster(Timeline& the_timeline, const Plan& the_plan)
    : timeline(the_timeline),
      plan(the_plan),
      oracle(timeline),
      fabric(timeline, plan.network_delay),
      etcd(timeline, plan.etcd_unreliability),
      machines(plan.machines) {
  timeline.trace("{} machines, min-in-sync {}, appendfsync {}", plan.machines, plan.min_in_sync,
                 plan.fsync_always ? "always" : "everysec");
  for (size_t machine = 0; machine < machines.size(); ++machine) equip(machine);
  send_clients();
}

Cluster::~Cluster() {
  // A core hangs up its links as it goes, so it goes before the network does.
  rehearsal.reset();
  machines.clear();
}

void Cluster::equip(size_t index) {
  Machine& machine = machines[index];
  machine.drive.fsync_always = plan.fsync_always;
  machine.drive.longest_delay = timeline.chance(20) ? 30ms : 1ms;
  machine.drive.reserves_room = timeline.chance(50);
  machine.longest_load = timeline.chance(15) ? 2500ms : 100ms;
  if (index == plan.bringer) bring_data(machine.drive.folder);
  machine.clock_rate = 88 + static_cast<int64_t>(timeline.below(27));
  machine.options = {
      .announced = address_of(index),
      .group = {{.name = "g", .min_in_sync = plan.min_in_sync}},
      .stall_time = 2s,
      // Small, so that files, spills and full windows all come into play.
      .tuning = {
          .backlog_bytes = timeline.chance(50) ? 100U : 2000U,
          .window_bytes = timeline.chance(50) ? 200U : 5000U,
          .link_timeout = 5s,
          .priority = index == plan.read_replica ? 0 : 1 + static_cast<int>(timeline.below(2)),
          .max_lag = timeline.chance(20) ? 400ms : 0ms}};
}

void Cluster::bring_data(Folder& folder) {
  const auto batch = std::make_shared<const Batch>(Epoch{1 + timeline.below(9), timeline.random()},
                                                   Offset{}, UnixTime(), std::string(99, 'b'));
  oracle.check_succession({}, batch);
  folder.base.extend(*batch);
  brought_ = batch->end();
}

// What makes it safe for any member to take over, checked without waiting for one to do so.
void Cluster::check_in_sync_set() {
  const replication::RecordPtr& record = etcd.record();
  const LogPosition write = oracle.shown();
  if (plan.etcd_may_lose_data || write == LogPosition{}) return;
  if (write == checked_write_ && record == checked_record_) return;
  checked_write_ = write;
  checked_record_ = record;
  require(write == brought_ || record->in_sync.size() >= static_cast<size_t>(plan.min_in_sync),
          "a write is acknowledged, and the in-sync set is too small");
  for (const replication::Process& member : record->in_sync) {
    const Machine& machine = machines[machine_at(member.address)];
    require(std::ranges::count(machine.intact, member.incarnation) == 0 ||
                oracle.holds(machine.drive.folder.end(), write),
            "{} is in the in-sync set, and lacks a write that clients know of",
            member.address.host);
  }
}

void Cluster::check_identity() {
  const replication::RecordPtr& record = etcd.record();
  require(!record || !record->lists(rehearsal->incarnation()), "a copy has entered the group");
  for (const Machine& machine : machines) {
    const auto& note = machine.drive.folder.note;
    require(!note || !note->record || etcd.has_held(*note->record),
            "{} has taken a record that its etcd never held", machine.options.announced.host);
  }
}

void Cluster::visit_all() {
  check_in_sync_set();
  require(std::ranges::count_if(machines, serves_as_primary) <= 1, "two primaries serve at once");
  for (const Machine& machine : machines) {
    ServerModel* server = machine.server.get();
    // The application is started once the group has adopted its data.
    if (server && server->state()) {
      server->visit(writing_ && oracle.holds(*server->state(), brought_));
    }
  }
}

void Cluster::send_clients() {
  for (size_t index = 0; index < machines.size(); ++index) {
    if (!machines[index].server || !machines[index].server->engine().wants_restart()) continue;
    stop(index, Ending::kKilled);
    start(index);
  }
  visit_all();
  if (rehearsal) {
    rehearsal->use();
    check_identity();
  }
  const Time rest = timeline.chance(40) ? 2ms : 200ms;
  timeline.after(timeline.between(100us, rest), [this] { send_clients(); });
}

void Cluster::start(size_t index) {
  Machine& machine = machines[index];
  if (machine.server) return;
  timeline.trace("{}: starts", address_of(index).host);
  machine.server =
      std::make_shared<ServerModel>(Surroundings{timeline, fabric, etcd, oracle, times}, index,
                                    machine.drive, machine.options, machine.clock_rate);
  machine.intact.push_back(machine.server->core().incarnation());
  machine.server->engine().set_load_time(machine.longest_load);
  machine.server->start();
}

void Cluster::stop(size_t index, Ending ending) {
  Machine& machine = machines[index];
  if (machine.server) {
    timeline.trace("{}: {}", address_of(index).host,
                   ending == Ending::kClean    ? "exits"
                   : ending == Ending::kKilled ? "is killed"
                                               : "loses power");
    if (ending == Ending::kClean) machine.server->disk().close();
    full_syncs += machine.server->status().full_syncs;
    writes += machine.server->engine().writes_acknowledged();
    strong_reads += machine.server->engine().strong_reads_answered();
    fabric.detach(index, ending != Ending::kPowerCut);
    machine.server = nullptr;
  }
  if (ending != Ending::kPowerCut) return;
  Folder& folder = machine.drive.folder;
  folder.same_boot = false;
  folder.truncate(folder.synced + timeline.below(200));
  if (!plan.fsync_always) machine.intact.clear();
}

bool Cluster::can_spare(size_t index) const {
  if (!oracle.holds(oracle.shown(), brought_)) return false;
  return std::ranges::all_of(etcd.possible_records(), [&](const replication::RecordPtr& record) {
    return std::ranges::any_of(record->in_sync, [&](const replication::Process& member) {
      const size_t other = machine_at(member.address);
      return other != index && std::ranges::count(machines[other].intact, member.incarnation) > 0;
    });
  });
}

ServerModel* Cluster::serving_primary() const {
  const auto found = std::ranges::find_if(machines, serves_as_primary);
  return found == machines.end() ? nullptr : found->server.get();
}

}  // namespace ebb::simulation
