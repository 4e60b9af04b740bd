#include "server/dispatch/node_role.h"

#include "server/clients/pause.h"
#include "server/keyspace/keyspace.h"
#include "server/node_link/log_writer.h"
#include "server/node_link/replication_service.h"

namespace ebb {

void NodeRole::refresh() {
  LogWriter& log = parts_.log;
  log.advance_time();
  refreshed_ = parts_.clock.read();
  access_ = parts_.replication.node().access(refreshed_);
  may_write_ = log.leading() && !log.loading() && !log.failure() &&
               access_ == replication::Access::kServe &&
               parts_.pause.scope() == Pause::Scope::kNothing;
  parts_.keyspace.set_time(log.now(), due_keys());
  parts_.keyspace.set_usage_time(refreshed_);
  if (log.wants_step_back()) [[unlikely]] {
    step_time_back();
  }
}

DueKeys NodeRole::due_keys() const {
  if (may_write_) return DueKeys::kDelete;
  const bool serves = !parts_.log.leading() && parts_.settings.replica_serve_expired;
  return serves ? DueKeys::kServe : DueKeys::kHide;
}

// All due keys are deleted in one go, however many, so that the next deadline that a command sets
// is already counted from the corrected time.
void NodeRole::step_time_back() {
  LogWriter& log = parts_.log;
  Keyspace& keyspace = parts_.keyspace;
  if (log.loading()) return;
  if (may_write_) expire_all_();
  keyspace.refresh_next_deadline();
  if (keyspace.next_deadline() < log.now()) return;
  log.step_back();
  keyspace.set_time(log.now(), due_keys());
  parts_.clock.read();
}

}  // namespace ebb
