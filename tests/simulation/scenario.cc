#include "tests/simulation/scenario.h"

#include <algorithm>
#include <utility>

namespace ebb::simulation {
namespace {

using namespace std::chrono_literals;

constexpr Time kRecoveryLimit = 25s;
constexpr Time kOperatorInterval = 4s;

// Whether every node runs, serves, has no complaint, and is in the set if it may be.
bool is_whole(Cluster& cluster) {
  const replication::RecordPtr& record = cluster.etcd.record();
  return record && cluster.serving_primary() &&
         std::ranges::all_of(cluster.machines, [&](const Machine& machine) {
           ServerModel* server = machine.server.get();
           return server && server->serves() &&
                  record->is_in_sync(server->core().incarnation()) ==
                      (machine.options.tuning.priority != 0) &&
                  server->status().group->epoch == record->epoch.counter &&
                  server->status().problem.empty();
         });
}

std::string describe(Cluster& cluster) {
  std::string text;
  for (const Machine& machine : cluster.machines) {
    if (!machine.server) continue;
    const replication::NodeStatus status = machine.server->status();
    text += fmt::format(
        "\n  {} {}, knows {} members, has committed {} of {}. {}", machine.options.announced.host,
        machine.server->serves() ? "serves" : "does not serve", status.group->members.size(),
        status.committed.bytes, status.log_end.bytes, status.problem);
  }
  return text;
}

// What docs/operations.md asks of an operator after etcd has lost data, and in no other case.
void call_operator(Cluster& cluster, Tally& tally) {
  ServerModel* best = cluster.serving_primary();
  for (const Machine& machine : cluster.machines) {
    ServerModel* server = machine.server.get();
    if (!server || server->paused() || !server->state()) return;
    const LogPosition end = server->disk().history().end();
    if (!cluster.serving_primary() && machine.options.tuning.priority != 0 &&
        cluster.oracle.holds(end, cluster.oracle.shown()) &&
        (!best || end.offset > best->disk().history().end().offset)) {
      best = server;
    }
  }
  if (!best) return;
  ++tally["forced choices"];
  best->step([best] { best->core().coordinator().force_primary(true, [](const Status&) {}); });
}

void recover(Cluster& cluster, Tally& tally) {
  Timeline& timeline = cluster.timeline;
  const Time deadline = timeline.now() + kRecoveryLimit;
  Time operator_due = timeline.now() + kOperatorInterval;
  const LogPosition shown = cluster.oracle.shown();
  while (cluster.oracle.shown() == shown || !is_whole(cluster)) {
    if (timeline.now() >= deadline)
      throw Violation{"the group does not recover" + describe(cluster)};
    for (size_t machine = 0; machine < cluster.machines.size(); ++machine) {
      const auto& server = cluster.machines[machine].server;
      if (server && server->failed()) cluster.stop(machine, Cluster::Ending::kKilled);
      cluster.start(machine);
    }
    if (cluster.plan.etcd_may_lose_data && timeline.now() >= operator_due) {
      operator_due += kOperatorInterval;
      call_operator(cluster, tally);
    }
    timeline.run_for(200ms);
  }
}

void correct_time(Cluster& cluster) {
  const Time deadline = cluster.timeline.now() + kRecoveryLimit;
  while (!cluster.times.is_corrected()) {
    require(cluster.timeline.now() < deadline, "the time stays wrong though most clocks are right");
    cluster.timeline.run_for(50ms);
  }
}

void converge(Cluster& cluster) {
  cluster.set_writing(false);
  const Time deadline = cluster.timeline.now() + kRecoveryLimit;
  const auto agrees = [&](const Machine& machine) {
    return !machine.server ||
           (machine.server->state() &&
            machine.server->state() == machine.server->disk().history().end() &&
            cluster.oracle.holds(*machine.server->state(), cluster.oracle.shown()) &&
            cluster.serving_primary() &&
            machine.server->state() == cluster.serving_primary()->state());
  };
  while (!std::ranges::all_of(cluster.machines, agrees)) {
    require(cluster.timeline.now() < deadline, "the nodes do not converge");
    cluster.timeline.run_for(50ms);
  }
}

// With one node sick for good, the others must soon take writes at their usual pace.
void outlive_sickness(Cluster& cluster, Faults& faults, Tally& tally) {
  constexpr Time kWindow = 500ms;
  constexpr int kWindows = 4;
  Timeline& timeline = cluster.timeline;
  recover(cluster, tally);
  timeline.run_for(timeline.between(300ms, 600ms));
  const auto write_for = [&](Time duration) {
    const Time end = timeline.now() + duration;
    for (; timeline.now() < end; timeline.run_for(20ms)) cluster.visit_all();
  };
  // The slowest clock takes an eighth longer.
  const Time limit = faults.sicken(7s) * 9 / 8;
  write_for(limit - kWindow);
  for (int window = 0; window < kWindows; ++window) {
    const LogPosition shown = cluster.oracle.shown();
    write_for(kWindow);
    if (cluster.oracle.shown() == shown) {
      throw Violation{"the group does not get round a sick node in time" + describe(cluster)};
    }
  }
}

void play(Timeline& timeline, Tally& tally) {
  Cluster cluster(timeline);
  const Plan& plan = cluster.plan;
  if (std::cmp_greater(plan.voters(), plan.min_in_sync) && plan.etcd_unreliability == 0 &&
      timeline.chance(30)) {
    Faults sickness(cluster, tally);
    sickness.cease();
    outlive_sickness(cluster, sickness, tally);
    timeline.run_for(sickness.healed_at() - timeline.now());
  }
  Faults faults(cluster, tally);
  timeline.run_for(timeline.chance(80) ? 1500ms : timeline.between(0ms, 1s));
  for (size_t count = 2 + timeline.below(9); count > 0; --count) {
    faults.strike();
    // Some faults follow at once, and some about when the group reacts to the last.
    const size_t pace = timeline.below(3);
    timeline.run_for(pace == 0   ? timeline.between(0ms, 50ms)
                     : pace == 1 ? timeline.between(600ms, 1300ms)
                                 : timeline.between(0ms, 2s));
  }
  faults.cease();
  cluster.times.heal();
  cluster.etcd.become_reliable();
  timeline.run_for(std::max(faults.healed_at() - timeline.now(), Time(0)));
  timeline.trace("--- all faults have healed");
  recover(cluster, tally);
  correct_time(cluster);
  converge(cluster);

  for (size_t machine = 0; machine < cluster.machines.size(); ++machine) {
    cluster.stop(machine, Cluster::Ending::kClean);
  }
  tally["epochs"] += cluster.machines.front().drive.folder.history().epochs().size();
  tally["clock jumps"] += cluster.times.jumps();
  tally["full syncs"] += cluster.full_syncs;
  tally["acknowledged writes"] += cluster.writes;
  tally["strong reads"] += cluster.strong_reads;
}

}  // namespace

Result<uint64_t> run_scenario(uint64_t seed, bool tracing, Tally& tally) {
  Timeline timeline(seed, tracing);
  try {
    play(timeline, tally);
  } catch (const Violation& violation) {
    return failure("at {} ms, {}", timeline.now() / 1ms, violation.what);
  }
  return timeline.fingerprint();
}

}  // namespace ebb::simulation
