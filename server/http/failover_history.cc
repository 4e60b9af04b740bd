#include "server/http/failover_history.h"

#include <utility>

namespace ebb::http {

void FailoverHistory::observe(const replication::NodeStatus& status, UnixTime now) {
  const auto& group = status.group;
  if (group && !group->serving_primary) return;
  const auto& address = group ? group->serving_primary : status.primary;
  std::string primary = address ? address->text() : "this node";
  const uint64_t epoch = group ? group->epoch : 0;
  if (primary_ && (epoch_ != epoch || *primary_ != primary)) {
    ++count_;
    if (!group) recent_.push_front({.time = now, .from = *primary_, .to = primary});
    if (recent_.size() > kLength) recent_.pop_back();
  }
  primary_ = std::move(primary);
  epoch_ = epoch;
}

}  // namespace ebb::http
