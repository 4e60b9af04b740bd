#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/log/position.h"
#include "replication/api/address.h"
#include "replication/api/failover.h"

namespace ebb::replication {

// Random, and new each time that a process starts. Never zero.
using Incarnation = uint64_t;

// One run of one node. A node is known by the client address that it announces.
struct Process {
  Address address;
  Incarnation incarnation = 0;

  bool operator==(const Process&) const = default;
};

struct Member {
  Address address;
  uint16_t sentinel_port = 0;
  // The process that last enrolled here. Only one that uses the group's own etcd can get its
  // incarnation in, which tells a member from a copy of one. Zero for the first release.
  Incarnation incarnation = 0;

  bool operator==(const Member&) const = default;
};

// What a group agrees on. It changes only by compare-and-swap in etcd. Nodes also keep it in their
// folders, which is how they notice that etcd has lost it.
struct Record {
  static constexpr size_t kMaxStamps = 32;
  static constexpr size_t kMaxFailovers = 20;

  uint64_t group_id = 0;
  uint64_t version = 0;
  // A random number for each of the latest versions, this one last. An etcd restored from a backup
  // reuses version numbers, and these tell the two lines of descent apart.
  std::vector<uint64_t> stamps;
  uint64_t forced_version = 0;  // the last one that an operator forced

  Epoch epoch;
  Process primary;
  // The previous primary wrote this epoch itself, after it had stopped serving for good.
  bool handed_over = false;
  std::vector<Process> in_sync;  // the primary too
  Millis timeout{0};
  std::vector<Member> members;
  // Oldest first. Heartbeats leave it out, and so does the first release when it changes the
  // record.
  std::vector<Failover> failovers;

  uint64_t stamp() const { return stamps.back(); }
  // Whether this is `other`, or came from it by swaps.
  bool descends_from(const Record& other) const;
  // Whether a node that holds `other` should take this instead.
  bool supersedes(const Record& other) const;
  // A copy to be edited into the next version.
  Record successor(uint64_t new_stamp) const;

  bool is_in_sync(Incarnation incarnation) const;
  // Whether that process is in the set or has enrolled.
  bool lists(Incarnation incarnation) const;
  const Member* member_at(const Address& address) const;

  // The one that began this epoch. Null if it is not known.
  const Failover* last_failover() const;
  // Puts in front those of `earlier` that this record has lost.
  void inherit_failovers(const Record& earlier);
  void trim_failovers();

  Millis heartbeat_interval() const { return timeout / 10; }
  // Shorter than the timeout by enough for clocks whose rates differ by 30%.
  Millis lease() const { return timeout * 7 / 10; }
};

using RecordPtr = std::shared_ptr<const Record>;

// What a group's node keeps in its folder, beside the log.
struct Note {
  Incarnation incarnation = 0;  // the last to use the folder; zero if it ran outside the group
  RecordPtr record;             // the newest seen, if any
  LogPosition committed;        // known to be committed; it may lag far behind
  bool foreign = false;         // the log holds writes that the group has not accepted
};

}  // namespace ebb::replication
