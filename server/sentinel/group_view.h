#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "replication/api/status.h"
#include "server/protocol/reply.h"
#include "server/stats/info_writer.h"

namespace ebb::sentinel {

// One node's knowledge of its group, in the words of Redis Sentinel. Every node counts as a
// Sentinel, and every node but the primary as a replica.
class GroupView {
 public:
  GroupView(std::string name, replication::NodeStatus status);

  bool is_handing_over() const { return handing_over_; }
  // Whether a primary is serving, with a replica that could take over from it.
  bool has_successor() const;

  // Each writes the reply of the SENTINEL subcommand of that name.
  void master(Reply reply) const;
  void master_address(Reply reply) const;
  void replicas(Reply reply) const;
  void sentinels(Reply reply) const;
  void check_quorum(Reply reply) const;

  // The fields of INFO's Sentinel section.
  void info(InfoWriter& info) const;

 private:
  using Member = replication::MemberStatus;

  bool is_primary(const Member& member) const;
  std::vector<const Member*> replica_members() const;
  std::vector<const Member*> other_members() const;
  // "?" and 0 unless it is known to be serving.
  replication::Address primary_address() const;

  replication::GroupStatus group_;
  bool handing_over_;
};

}  // namespace ebb::sentinel
