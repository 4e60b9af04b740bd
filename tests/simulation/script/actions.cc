// What a script can set up, and what it can do to a group.

#include <utility>

#include "tests/simulation/script/phrases.h"

namespace ebb::simulation {
namespace {

using namespace std::chrono_literals;
using Ending = Cluster::Ending;
using Stall = EngineModel::Stall;
using replication::Completion;
using replication::Coordinator;

constexpr Time kForEver = 24h;

void form_group(Stage& stage, const Blanks& /*blanks*/) {
  stage.cluster.start(0);
  require(stage.run_until(5s, [&] { return stage.is_in_sync(0); }), "a founds no group");
  for (size_t node = 1; node < stage.cluster.machines.size(); ++node) stage.cluster.start(node);
  require(stage.run_until(5s, [&] { return stage.is_whole(); }), "the group does not form");
  // The members get the time to hear of one another, and to write their notes.
  stage.run_until(1s, [] { return false; });
  stage.forget_logs();
}

template <Ending How>
void end_processes(Stage& stage, const Blanks& blanks) {
  for (const size_t node : blanks.nodes) stage.cluster.stop(stage.server(node).machine(), How);
}

// Short of `appendfsync always`, a power cut may take any write that a node has stored.
void cut_power_before_sync(Stage& stage, const Blanks& blanks) {
  require(!stage.cluster.plan.fsync_always, "every write is synced under appendfsync always");
  end_processes<Ending::kPowerCut>(stage, blanks);
  const std::optional<LogPosition>& position = stage.clients.named(blanks.write).position;
  require(position.has_value(), "no node has executed {}", blanks.write);
  for (const size_t node : blanks.nodes) {
    stage.machine(node).drive.folder.truncate(stage.cluster.oracle.predecessor(*position).offset);
  }
}

void replace_folder(Stage& stage, size_t node, const Folder& folder) {
  Machine& machine = stage.machine(node);
  require(!machine.server, "a folder is replaced under a running node");
  machine.drive.folder = folder;
  machine.intact.clear();
}

void mend_disk(Stage& stage, const Blanks& blanks) {
  Drive& drive = stage.machine(blanks.node).drive;
  drive.full = drive.hung = drive.slow = drive.refuses_notes = 0;
}

void send_handover(Stage& stage, size_t node, const replication::HandoverRequest& request) {
  stage.send(node, [request](Coordinator& coordinator, Completion done) {
    return coordinator.hand_over(request, std::move(done));
  });
}

// As the server does, a primary exits once its handover has ended, however that went.
void send_sigterm(Stage& stage, const Blanks& blanks) {
  ServerModel& server = stage.server(blanks.node);
  const auto exit = [&stage, &server](const Status& /*handed_over*/) {
    server.after(1ms, [&stage, &server] { stage.cluster.stop(server.machine(), Ending::kClean); });
  };
  server.step([&server, exit] {
    if (!server.engine().leading() ||
        !server.core().coordinator().hand_over({.shutting_down = true}, exit)) {
      exit({});
    }
  });
}

template <bool Confirmed>
void send_force(Stage& stage, const Blanks& blanks) {
  stage.send(blanks.node, [](Coordinator& coordinator, Completion done) {
    coordinator.force_primary(Confirmed, std::move(done));
    return Status();
  });
}

void send_discard(Stage& stage, const Blanks& blanks) {
  stage.send(blanks.node, [](Coordinator& coordinator, const Completion& done) {
    done(coordinator.discard_data());
    return Status();
  });
}

void start_copy(Stage& stage, const Blanks& blanks) {
  Cluster& cluster = stage.cluster;
  const Machine& original = stage.machine(blanks.node);
  cluster.rehearsal.emplace(
      Surroundings{stage.timeline, cluster.fabric, cluster.etcd, cluster.oracle, cluster.times},
      original.drive, original.options);
}

}  // namespace

std::span<const Phrase<void, Setup>> settings() {
  using B = const Blanks&;
  static const std::vector<Phrase<void, Setup>> kSettings = {
      {"<number> nodes",
       [](Setup& s, B b) {
         require(b.number > 0 && std::cmp_less(b.number, kMostMachines), "too many nodes, or none");
         s.plan.machines = static_cast<size_t>(b.number);
       }},
      {"min-in-sync <number>", [](Setup& s, B b) { s.plan.min_in_sync = b.number; }},
      {"appendfsync always", [](Setup& s, B) { s.plan.fsync_always = true; }},
      {"failover-busy-primary no", [](Setup& s, B) { s.replace_busy_primary = false; }},
      {"<node> has replica-priority 0", [](Setup& s, B b) { s.plan.read_replica = b.node; }},
      {"<node> brings data", [](Setup& s, B b) { s.plan.bringer = b.node; }},
      {"etcd may lose data", [](Setup& s, B) { s.plan.etcd_may_lose_data = true; }},
  };
  return kSettings;
}

std::span<const Phrase<void, Stage>> actions() {
  using B = const Blanks&;
  static const std::vector<Phrase<void, Stage>> kActions = {
      {"form the group", form_group},
      {"wait <time>", [](Stage& s, B b) { s.run_until(b.time, [] { return false; }); }},

      // Clients and operators.
      {"write <write> to <node>", [](Stage& s, B b) { s.clients.write(b.write, b.node); }},
      {"keep writing", [](Stage& s, B) { s.clients.keep_writing(); }},
      {"send FAILOVER to <node>", [](Stage& s, B b) { send_handover(s, b.node, {}); }},
      {"send FAILOVER TO <nodes> to <node>",
       [](Stage& s, B b) { send_handover(s, b.node, {address_of(b.nodes.front())}); }},
      {"send SIGTERM to <node>", send_sigterm},
      {"send GROUP FORCE to <node>", send_force<false>},
      {"send GROUP FORCE CONFIRM to <node>", send_force<true>},
      {"send GROUP DISCARD to <node>", send_discard},

      // Processes.
      {"start <nodes>",
       [](Stage& s, B b) {
         for (const size_t node : b.nodes) {
           require(!s.machine(node).server, "a node is started twice");
           s.cluster.start(node);
         }
       }},
      {"stop <nodes>", end_processes<Ending::kClean>},
      {"kill <nodes>", end_processes<Ending::kKilled>},
      {"cut the power of <nodes>", end_processes<Ending::kPowerCut>},
      {"cut the power of <nodes> before <write> is synced", cut_power_before_sync},
      {"freeze <node> for <time>", [](Stage& s, B b) { s.server(b.node).pause(b.time); }},
      {"start and force a copy of <node> beside another etcd", start_copy},
      {"set the clock of <node> <time> ahead",
       [](Stage& s, B b) { s.cluster.times.set_error(s.server(b.node).machine(), b.time); }},

      // Engines.
      {"run a command on <node> for <time>",
       [](Stage& s, B b) { s.server(b.node).engine().stall(b.time, Stall::kCommand); }},
      {"run a script on <node> that loops",
       [](Stage& s, B b) { s.server(b.node).engine().stall(kForEver, Stall::kScript); }},
      {"run a script on <node> that writes and loops",
       [](Stage& s, B b) { s.server(b.node).engine().stall(kForEver, Stall::kWritingScript); }},

      // Disks.
      {"fill the disk of <node>", [](Stage& s, B b) { s.machine(b.node).drive.full = 1; }},
      {"hang the disk of <node>", [](Stage& s, B b) { s.machine(b.node).drive.hung = 1; }},
      {"slow the disk of <node>", [](Stage& s, B b) { s.machine(b.node).drive.slow = 1; }},
      {"make the note of <node> unwritable",
       [](Stage& s, B b) { s.machine(b.node).drive.refuses_notes = 1; }},
      {"mend the disk of <node>", mend_disk},
      {"rewrite the log of <node>", [](Stage& s, B b) { s.server(b.node).disk().rewrite(); }},
      {"empty the folder of <node>", [](Stage& s, B b) { replace_folder(s, b.node, {}); }},
      {"back up the folder of <node>",
       [](Stage& s, B b) { s.machine(b.node).backup = s.machine(b.node).drive.folder; }},
      {"restore the folder of <node>",
       [](Stage& s, B b) {
         require(s.machine(b.node).backup.has_value(), "there is no backup");
         replace_folder(s, b.node, *s.machine(b.node).backup);
       }},

      // The network and etcd.
      {"cut <node> from <nodes>",
       [](Stage& s, B b) {
         for (const size_t other : b.nodes) s.cut(b.node, other);
       }},
      {"cut <nodes> from etcd",
       [](Stage& s, B b) {
         for (const size_t node : b.nodes) s.cut_from_etcd(node);
       }},
      {"heal the cuts", [](Stage& s, B) { s.heal_cuts(); }},
      {"move <node> <time> away",
       [](Stage& s, B b) { s.cluster.fabric.add_distance(b.node, b.time); }},
      {"move <node> <time> closer",
       [](Stage& s, B b) { s.cluster.fabric.add_distance(b.node, -b.time); }},
      {"fill etcd", [](Stage& s, B) { s.cluster.etcd.add_overflow(1); }},
      {"back up etcd", [](Stage& s, B) { s.etcd_backup.copy_from(s.cluster.etcd); }},
      {"restore etcd", [](Stage& s, B) { s.restore_etcd(s.etcd_backup); }},
      {"wipe etcd", [](Stage& s, B) { s.restore_etcd(EtcdModel(s.timeline, 0)); }},
  };
  return kActions;
}

}  // namespace ebb::simulation
