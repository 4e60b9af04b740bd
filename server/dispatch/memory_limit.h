#pragma once

#include <cstdint>

#include "server/keyspace/evictor.h"

namespace ebb {

class Clients;
class CommandClock;
class LatencyMonitor;
class LogWriter;
class NodeRole;

// Keeps the data within `maxmemory`, by evicting in slices short enough not to delay clients.
class MemoryLimit {
 public:
  struct Parts {
    CommandClock& clock;
    Keyspace& keyspace;
    const LogWriter& log;
    const NodeRole& role;
    Clients& clients;
    LatencyMonitor& latency;
  };

  enum class Room : uint8_t {
    kEnough,
    kEvicting,  // the slice ended before the data fitted
    kNone,      // the policy allows no further key to go
  };

  explicit MemoryLimit(const Parts& parts) : parts_(parts), evictor_(parts.keyspace) {}

  // Evicts for one slice, or until the data fits.
  Room make_room();
  // What `make_room` last returned.
  Room room() const { return room_; }

 private:
  const Parts parts_;
  Evictor evictor_;
  Room room_ = Room::kEnough;
};

}  // namespace ebb
