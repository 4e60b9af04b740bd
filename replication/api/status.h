#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/log/position.h"
#include "replication/api/address.h"
#include "replication/api/clock_status.h"
#include "replication/api/commit_waits.h"
#include "replication/api/failover.h"
#include "replication/api/fitness.h"

namespace ebb::replication {

enum class Role { kPrimary, kReplica };

// A replica's link to its primary.
enum class LinkState { kConnecting, kSyncing, kConnected };

// A replica as its primary sees it.
struct ReplicaStatus {
  Address address;      // for clients
  bool online = false;  // false during a full sync
  bool in_sync = false;
  Offset written;  // what it has acknowledged
  Millis since_acknowledgement{0};
  uint64_t lag_bytes = 0;
  Millis lag{0};
};

// A node of a group, as any other sees it.
struct MemberStatus {
  std::string id;   // 16 hexadecimal digits, derived from the address
  Address address;  // for clients
  uint16_t sentinel_port = 0;
  int priority = 0;
  bool self = false;
  bool primary = false;  // the record names it, whether or not it serves
  bool in_sync = false;
  bool reachable = false;  // heard from within the timeout
  bool linked = false;     // a replica whose stream from the primary is up and past any full sync
  Offset offset;           // the end of its log, as last heard
  Fitness fitness;         // as last heard
};

struct GroupStatus {
  std::string name;
  uint64_t epoch = 0;        // the counter in the record
  bool handed_over = false;  // that epoch began with a handover
  Millis failover_timeout{0};
  int min_in_sync = 0;
  bool etcd_reachable = false;
  std::vector<MemberStatus> members;  // this node too, once it is in the record
  // The address to give to clients. Absent unless that primary was serving within the lease.
  std::optional<Address> serving_primary;
  std::optional<FailoverObstacle> failover_obstacle;  // absent if a failover is possible now
  std::vector<Failover> failovers;                    // the group's latest, oldest first
  uint64_t removals = 0;  // from the in-sync set, that this process made as the primary
};

// How far a node has come in the stream of the Redis that it follows, in that Redis's offsets.
struct RedisProgress {
  uint64_t received = 0;
  uint64_t applied = 0;
};

struct NodeStatus {
  Role role = Role::kPrimary;
  uint16_t grpc_port = 0;
  Epoch epoch;           // of the last batch
  Epoch previous_epoch;  // the one before, or zero
  Offset epoch_start;
  Offset log_end;
  Offset committed;
  // What keeps this node from going on, and what an operator can do. Empty when all is well.
  std::string problem;
  Fitness fitness;
  ClockStatus clock;

  // On a primary.
  std::vector<ReplicaStatus> replicas;
  bool handing_over = false;
  CommitWaits commit_waits;

  // On a replica.
  std::optional<Address> primary;  // absent in a group that has no record yet
  LinkState link = LinkState::kConnecting;
  std::optional<Millis> since_contact;  // absent until the primary has been heard
  std::optional<Millis> link_down_for;  // absent while connected, or if it never was
  uint64_t sync_bytes_received = 0;
  Offset applied;
  uint64_t lag_bytes = 0;
  std::optional<Millis> lag;           // since it last held all that the primary had committed
  std::optional<RedisProgress> redis;  // if the primary is a Redis

  Offset backlog_start;
  uint64_t backlog_bytes = 0;
  uint64_t full_syncs = 0;  // these three count what this node served as a primary
  uint64_t resumes = 0;
  uint64_t failed_resumes = 0;
  uint64_t bytes_sent = 0;
  uint64_t bytes_received = 0;

  std::optional<GroupStatus> group;
};

// Who holds the log up to some offset.
struct Acknowledgements {
  int replicas_written = 0;
  int replicas_synced = 0;  // in their AOF, fsynced
  bool locally_synced = false;
};

}  // namespace ebb::replication
