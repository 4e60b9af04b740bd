#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tests/simulation/script/clients.h"

namespace ebb::simulation {

// What a scenario may settle before its first node starts.
struct Setup {
  Plan plan{.network_delay = std::chrono::milliseconds(2)};
  bool replace_busy_primary = true;
};

// A cluster to which nothing happens unless a script says so. Its nodes have the default timeouts,
// and are preferred as primary in the order a, b, c. Only small delays are left to chance.
// Clients read on every node all the time, and the oracle checks all that they see.
class Stage {
 public:
  Stage(Timeline& the_timeline, const Setup& setup);
  ~Stage() { timeline.listen(nullptr); }

  // Lets time pass until `condition` holds, and returns whether it did so within `limit`.
  bool run_until(Time limit, const std::function<bool()>& condition);

  Machine& machine(size_t index);
  // The machine's process, which must be running.
  ServerModel& server(size_t index);
  // Whether the process that now runs on the machine is in the set that etcd holds.
  bool is_in_sync(size_t index);
  // Whether there is a primary, and every node serves and is in the set if it may be.
  bool is_whole();
  bool has_logged(size_t index, std::string_view text) const;
  void forget_logs() { logs_.clear(); }
  // A line for each node, for the report of a failure.
  std::string describe();

  void cut(size_t one, size_t other);
  void cut_from_etcd(size_t index);
  void heal_cuts();
  // Gives etcd the contents of `backup`, as a restore does.
  void restore_etcd(const EtcdModel& backup);
  // Sends an operator's command, whose outcome becomes `reply`.
  using Command = std::function<Status(replication::Coordinator&, replication::Completion)>;
  void send(size_t index, Command command);

  Timeline& timeline;
  std::optional<Status> reply;  // to the operator's last command
  EtcdModel etcd_backup{timeline, 0};
  Cluster cluster;
  Clients clients{cluster};

 private:
  std::vector<std::string> logs_;
  std::vector<std::pair<size_t, size_t>> cuts_;
  std::vector<size_t> cuts_from_etcd_;
  Time next_read_{};
};

}  // namespace ebb::simulation
