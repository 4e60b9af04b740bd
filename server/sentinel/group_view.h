#pragma once

#include <map>
#include <optional>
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
  using Member = replication::MemberStatus;

  explicit GroupView(std::string name) : group_{.name = std::move(name)} {}

  void update(replication::NodeStatus status, SteadyTime now);

  // The time of the last update.
  SteadyTime now() const { return now_; }
  const std::string& name() const { return group_.name; }
  uint64_t epoch() const { return group_.epoch; }
  int quorum() const { return group_.min_in_sync; }
  bool hears_etcd() const { return group_.etcd_reachable; }
  bool is_handing_over() const { return handing_over_; }
  const std::optional<replication::Address>& serving_primary() const {
    return group_.serving_primary;
  }
  const std::vector<Member>& members() const { return group_.members; }
  // These two give null if there is no such member.
  const Member* member_at(const replication::Address& address) const;
  const Member* primary_member() const;

  // Whether the primary can be reached, and has a replica that could take over from it.
  bool has_successor() const;
  // Whether readers should keep off this member, taken as a replica.
  bool is_down(const Member& member) const;
  // Whether no primary has been serving for a whole failover timeout.
  bool primary_is_overdue() const;

  // Each writes the reply of the SENTINEL subcommand of that name.
  void master(Reply reply) const;
  void master_address(Reply reply) const;
  void replicas(Reply reply) const;
  void sentinels(Reply reply) const;
  void check_quorum(Reply reply) const;

  // The fields of INFO's Sentinel section.
  void info(InfoWriter& info) const;

 private:
  using Since = std::optional<SteadyTime>;  // absent while it is up
  struct Outages {
    Since replica;
    Since sentinel;
  };

  std::vector<const Member*> replica_members() const;
  std::vector<const Member*> other_members() const;
  // "?" and 0 unless it is known to be serving.
  replication::Address primary_address() const;
  void write_instance(Reply reply, std::string_view kind, Since down, bool connected,
                      std::vector<InfoWriter::Part> fields) const;

  replication::GroupStatus group_;
  bool handing_over_ = false;
  SteadyTime now_;
  Since primary_down_;
  std::map<replication::Address, Outages> outages_;  // of every member
};

}  // namespace ebb::sentinel
