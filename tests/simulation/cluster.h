#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "tests/simulation/rehearsal.h"

namespace ebb::simulation {

// What differs from run to run, before any fault.
struct Plan {
  size_t machines = 3;
  int min_in_sync = 2;
  std::optional<size_t> read_replica;
  std::optional<size_t> bringer;  // starts with data
  bool fsync_always = false;
  // The nodes' notes are what protects a group from a restored etcd, so a run loses either those or
  // etcd's data. And any two sets that could commit must share a node.
  bool etcd_may_lose_data = false;
  Time network_delay{};
  size_t etcd_unreliability = 0;

  static Plan draw(Timeline& timeline);
  size_t voters() const { return machines - (read_replica ? 1 : 0); }
};

struct Machine {
  Drive drive;
  replication::NodeOptions options;
  int64_t clock_rate = 100;
  Time longest_load{};
  std::shared_ptr<ServerModel> server;  // null while it is down
  std::optional<Folder> backup;
  // The processes of this machine whose acknowledged batches are all still in its folder.
  std::vector<replication::Incarnation> intact;
};

// A group's machines with all that surrounds them, and the clients that keep calling on each.
class Cluster {
 public:
  enum class Ending { kClean, kKilled, kPowerCut };

  // Draws a plan, and starts the nodes at about the same time.
  explicit Cluster(Timeline& timeline);
  // Starts no node.
  Cluster(Timeline& timeline, const Plan& plan);
  ~Cluster();

  void start(size_t machine);
  void stop(size_t machine, Ending ending);
  // Whether the in-sync set, now and after any swap that may land, has another member that has lost
  // nothing. Only then does the group promise to survive this machine's losing data.
  bool can_spare(size_t machine) const;
  // Null unless some process writes the log and serves.
  ServerModel* serving_primary() const;
  // Lets a client read and write on every node that runs.
  void visit_all();
  void set_writing(bool writing) { writing_ = writing; }

  Timeline& timeline;
  const Plan plan;
  Oracle oracle;
  TimeOracle times{timeline, oracle, plan.machines};
  Fabric fabric;
  EtcdModel etcd;
  std::vector<Machine> machines;
  std::optional<Rehearsal> rehearsal;
  uint64_t full_syncs = 0;  // served by the processes that have ended
  uint64_t writes = 0;
  uint64_t strong_reads = 0;

 private:
  void equip(size_t machine);
  void bring_data(Folder& folder);
  void send_clients();
  void check_in_sync_set();
  void check_identity();

  LogPosition brought_;
  bool writing_ = true;
  LogPosition checked_write_;
  replication::RecordPtr checked_record_;
};

}  // namespace ebb::simulation
