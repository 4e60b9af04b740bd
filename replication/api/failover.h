#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "replication/api/address.h"
#include "replication/api/fitness.h"

namespace ebb::replication {

// One change of a group's primary, as its record keeps it.
struct Failover {
  // The numbers are stored.
  enum class Kind : uint8_t {
    kTakeover = 0,  // the old primary fell silent
    kHandover = 1,  // an operator asked for it, or stopped the old primary
    kUnfit = 2,     // the old primary knew of a fault in itself
    kStall = 3,     // the old primary's disk or engine hung
    kForced = 4,
    kAdoption = 5,  // an empty group took the data that a node brought
  };
  static constexpr Kind kLastKind = Kind::kAdoption;

  uint64_t epoch = 0;  // the counter of the one that it began
  UnixTime time;
  Address from;
  Address to;
  Kind kind = Kind::kTakeover;
  std::string cause;
  Fault fault = Fault::kNone;  // of the old primary, if that was the cause
  // How many changes in a row, this one included, were for the same stall, each soon after the
  // last.
  uint32_t stall_streak = 0;

  bool operator==(const Failover&) const = default;
};

// Why the group could not replace its primary if that failed now.
struct FailoverObstacle {
  enum class Kind : uint8_t {
    kEtcdUnreachable,
    kEtcdRefuses,  // it answers reads, but would refuse a swap: it is over its quota, say
    kRecordLost,   // it was wiped or restored
    kNoSuccessor,  // no fit replica is in the in-sync set
    kTooFewNodes,  // without the primary, fewer than min-in-sync could store a write
  };
  static constexpr Kind kLastKind = Kind::kTooFewNodes;

  Kind kind = Kind::kEtcdUnreachable;
  std::string reason;
};

// Words for INFO and for the labels of metrics.
std::string_view name_of(Failover::Kind kind);
std::string_view name_of(FailoverObstacle::Kind kind);

}  // namespace ebb::replication
