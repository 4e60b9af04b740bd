#pragma once

#include <map>
#include <string_view>

#include "tests/simulation/cluster.h"

namespace ebb::simulation {

// How often each kind of thing has happened.
using Tally = std::map<std::string_view, uint64_t>;

// Breaks things. Each fault heals by itself within `kLongest`.
class Faults {
 public:
  static constexpr Time kLongest = std::chrono::seconds(4);

  // Each run has its own few kinds of fault, which makes rare combinations of them common.
  Faults(Cluster& cluster, Tally& tally);

  void strike();
  // Makes one node sick for `duration`. Returns the time that the group may take to get round it.
  Time sicken(Time duration);
  // No fault starts from here on.
  void cease() { ambushes_left_ = 0; }
  // When the last one will have healed.
  Time healed_at() const { return healed_at_; }
  static std::vector<std::string_view> names();

 private:
  // Each returns whether it could be done.
  using Strike = bool (Faults::*)(size_t machine);
  struct Kind {
    std::string_view name;
    Strike strike;
  };
  static const std::vector<Kind>& kinds();

  void inflict(const Kind& kind, size_t machine);
  void ambush(size_t machine);
  Time draw_duration(Time shortest, Time longest);
  void heal_later(Event heal);
  // Raises the count of a fault that is in force, until it heals.
  bool raise(int& count);
  bool restart(size_t machine, Cluster::Ending ending);
  bool cut(size_t from, size_t to, bool both_ways);
  size_t other_than(size_t machine);
  bool may_lose_data(size_t machine) const;

  bool kill(size_t machine);
  bool kill_all(size_t machine);
  bool terminate(size_t machine);
  bool cut_power(size_t machine);
  bool wipe(size_t machine);
  bool restore_folder(size_t machine);
  bool fill_disk(size_t machine);
  bool hang_disk(size_t machine);
  bool slow_disk(size_t machine);
  bool refuse_notes(size_t machine);
  bool pause(size_t machine);
  bool stall_engine(size_t machine);
  bool run_script(size_t machine);
  bool stall(size_t machine, EngineModel::Stall kind);
  bool move_away(size_t machine);
  bool partition_one_way(size_t machine);
  bool partition_pair(size_t machine);
  bool isolate(size_t machine);
  bool reset_links(size_t machine);
  bool cut_from_etcd(size_t machine);
  bool stop_etcd(size_t machine);
  bool restore_etcd(size_t machine);
  bool fill_etcd(size_t machine);
  bool rehearse(size_t machine);
  bool hand_over(size_t machine);

  Cluster& cluster_;
  Timeline& timeline_;
  Tally& tally_;
  std::vector<Kind> chosen_;
  Time healed_at_{0};
  std::optional<Time> fixed_duration_;
  std::optional<size_t> rolled_back_;  // the machine whose folder was, within one boot
  size_t ambushes_left_ = 0;
};

}  // namespace ebb::simulation
