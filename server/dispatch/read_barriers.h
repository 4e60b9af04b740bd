#pragma once

#include <cstdint>
#include <optional>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "persistence/log/position.h"

namespace ebb {

class Keyspace;
class LogWriter;
class NodeRole;
class ReplicationService;
struct Client;

// Strong reads on a replica. Each waits at a barrier, which passes once the replica has applied all
// that the primary had logged when the read arrived.
class ReadBarriers {
 public:
  struct Parts {
    Keyspace& keyspace;
    const LogWriter& log;
    const NodeRole& role;
    ReplicationService& replication;
  };

  explicit ReadBarriers(const Parts& parts) : parts_(parts) {}

  // Returns whether the client's next request may run, having asked for a barrier if it needs one.
  // If it may, the keyspace is set to the primary's time. An error is the reply.
  Result<bool> pass(Client& client) const;
  // Records the node's answer (Host::barrier_passed), which also settles every earlier ticket.
  void settle(uint64_t ticket, std::optional<UnixTime> primary_time, Offset log_end);

 private:
  const Parts parts_;
  std::optional<uint64_t> last_settled_;
  std::optional<uint64_t> last_passed_;
  // The primary's time and the end of its log, at the last barrier that passed.
  UnixTime primary_time_;
  Offset primary_end_;
};

}  // namespace ebb
