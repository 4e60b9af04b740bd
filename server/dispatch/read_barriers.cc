#include "server/dispatch/read_barriers.h"

#include <algorithm>

#include "server/clients/client.h"
#include "server/dispatch/node_role.h"
#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/replication_service.h"

namespace ebb {

Result<bool> ReadBarriers::pass(Client& client) const {
  Barrier& barrier = client.barrier;
  const uint64_t request_end = client.bytes_received - client.input.size() + client.request_size;
  // A barrier covers only the requests that had arrived when it was asked for.
  if (request_end > barrier.covers) {
    barrier = {parts_.replication.node().request_barrier(), client.bytes_received};
    return false;
  }
  if (!last_settled_ || barrier.ticket > *last_settled_) return false;
  if (!last_passed_ || barrier.ticket > *last_passed_) {
    return failure("MASTERDOWN The primary did not confirm that this replica is up to date.");
  }
  // The primary's time may have stepped back since the barrier, so a batch that follows the barrier
  // gives the time even if that time is earlier.
  const LogWriter& log = parts_.log;
  parts_.keyspace.set_time(log.end().offset > primary_end_ ? log.last_batch_time() : primary_time_,
                           parts_.role.due_keys());
  return true;
}

void ReadBarriers::settle(uint64_t ticket, std::optional<UnixTime> primary_time, Offset log_end) {
  last_settled_ = std::max(ticket, last_settled_.value_or(0));
  if (!primary_time) return;
  last_passed_ = std::max(ticket, last_passed_.value_or(0));
  primary_time_ = *primary_time;
  primary_end_ = log_end;
}

}  // namespace ebb
