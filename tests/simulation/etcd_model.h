#pragma once

#include <array>
#include <list>
#include <memory>
#include <vector>

#include "tests/simulation/fabric.h"

namespace ebb::simulation {

// etcd, as one linearizable key that a machine may be cut off from, and whose swaps may land long
// after their sender has given up on them.
class EtcdModel {
 public:
  // `unreliability` is the percentage of swaps whose outcome stays unknown although etcd is up.
  EtcdModel(Timeline& timeline, size_t unreliability)
      : timeline_(timeline), unreliability_(unreliability) {}

  const replication::RecordPtr& record() const { return value_.record; }
  // The present record, and those that may still replace it.
  std::vector<replication::RecordPtr> possible_records() const;

  bool has_held(const replication::Record& record) const;
  // As from a backup of `other` that was taken just now.
  void copy_from(const EtcdModel& other);

  void watch(const std::shared_ptr<Actor>& actor);
  bool reachable(size_t machine) const { return blocks_[machine] == 0; }
  void swap(Actor& actor, const replication::Stored& expected, replication::RecordPtr record,
            replication::Then<std::optional<replication::Stored>> then);

  // `spy` is told which machine has sent a swap, before that lands.
  void spy_on_swaps(std::function<void(size_t)> spy) { spy_ = std::move(spy); }
  void block(size_t machine) { ++blocks_[machine]; }
  void unblock(size_t machine);
  // While it is over its quota it refuses swaps, and says so once it has refused one.
  void add_overflow(int change);
  std::optional<std::string> refusal() const;
  // Goes back to any earlier value, or to none.
  void restore();
  // From now on every swap is answered.
  void become_reliable() { unreliability_ = 0; }

 private:
  struct Request {
    replication::Stored expected;
    replication::RecordPtr record;
  };

  bool matches(const Request& request) const;
  void land(std::list<Request>::iterator request);
  void notify(size_t machine);

  Timeline& timeline_;
  size_t unreliability_;
  int overflows_ = 0;
  bool alarmed_ = false;
  std::function<void(size_t)> spy_;
  replication::Stored value_;
  std::vector<replication::Stored> backups_{value_};
  std::list<Request> requests_;
  std::array<std::weak_ptr<Actor>, kMostMachines> watchers_;
  std::array<int, kMostMachines> blocks_{};
};

}  // namespace ebb::simulation
