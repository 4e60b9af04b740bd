#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "persistence/base/clock.h"
#include "persistence/log/position.h"
#include "replication/api/address.h"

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

  bool operator==(const Member&) const = default;
};

// What a group agrees on. It changes only by compare-and-swap in etcd. Nodes also keep it in their
// folders and pass it to each other, which is how they notice that etcd has lost it.
struct Record {
  static constexpr size_t kMaxStamps = 32;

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

  uint64_t stamp() const { return stamps.back(); }
  // Whether this is `other`, or came from it by swaps.
  bool descends_from(const Record& other) const;
  // Whether a node that holds `other` should take this instead.
  bool supersedes(const Record& other) const;
  // A copy to be edited into the next version.
  Record successor(uint64_t new_stamp) const;

  bool is_in_sync(Incarnation incarnation) const;
  const Member* member_at(const Address& address) const;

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
