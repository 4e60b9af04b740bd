#pragma once

#include <memory>

#include "tests/simulation/server_model.h"

namespace ebb::simulation {

// A second group: a copy of a member's folder, started on a machine of its own beside an etcd of
// its own, as someone who rehearses a restore would. It shares the network and every name with the
// first group, and an operator forces it and writes to it.
class Rehearsal {
 public:
  static constexpr size_t kMachine = kMostMachines - 1;

  // `options` are those of the member whose `drive` this copies.
  Rehearsal(const Surroundings& original, Drive drive, replication::NodeOptions options);
  ~Rehearsal();

  replication::Incarnation incarnation() const { return server_->core().incarnation(); }
  // Call it often.
  void use();

 private:
  Timeline& timeline_;
  Fabric& fabric_;
  Oracle oracle_;
  TimeOracle times_;
  EtcdModel etcd_;
  Drive drive_;
  replication::RecordPtr copied_record_;
  Time force_at_;
  std::shared_ptr<ServerModel> server_;
};

}  // namespace ebb::simulation
