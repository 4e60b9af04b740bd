#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/result.h"
#include "server/sentinel/events.h"
#include "server/sentinel/group_view.h"

namespace ebb::sentinel {

// Follows the node's status over time, and judges whether the node knows enough to be asked.
class Monitor {
 public:
  Monitor(std::string group, SteadyTime now) : view_(std::move(group)), started_at_(now) {}

  // Returns the events to publish.
  [[nodiscard]] std::vector<SentinelEvent> update(replication::NodeStatus status, SteadyTime now);
  // Reports that the load at start-up has finished.
  void loaded(SteadyTime now) { loaded_at_ = now; }

  const GroupView& view() const { return view_; }
  SteadyTime now() const { return view_.now(); }
  std::chrono::seconds uptime() const;

  // Whether a question about the group, on a connection opened then, had better wait: the node has
  // just started, and is about to know the answer.
  bool is_about_to_know(SteadyTime opened_at) const;
  // Fails if the node cannot tell whether the group has a primary. Some clients go on to the next
  // Sentinel only after an error.
  [[nodiscard]] Status check_informed() const;
  // For a new subscriber, while clients may still be coming back after this node's start.
  std::optional<SentinelEvent> recent_reset() const;

 private:
  GroupView view_;
  EventSource events_;
  const SteadyTime started_at_;
  std::optional<SteadyTime> loaded_at_;
  std::optional<SteadyTime> first_primary_at_;
};

}  // namespace ebb::sentinel
