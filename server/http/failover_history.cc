#include "server/http/failover_history.h"

#include <utility>

namespace ebb::http {

void FailoverHistory::observe(const replication::NodeStatus& status, UnixTime now) {
  Failover seen{.time = now};
  if (const auto& group = status.group) {
    if (!group->serving_primary) return;
    seen.epoch = group->epoch;
    seen.to = group->serving_primary->text();
    seen.kind = group->handed_over ? Kind::kHandover : Kind::kTakeover;
  } else {
    seen.to = status.primary ? status.primary->text() : "this node";
  }
  if (present_ && (present_->epoch != seen.epoch || present_->to != seen.to)) {
    seen.from = present_->to;
    recent_.push_front(seen);
    if (recent_.size() > kLength) recent_.pop_back();
    ++count_;
  }
  present_ = std::move(seen);
}

}  // namespace ebb::http
