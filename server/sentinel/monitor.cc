#include "server/sentinel/monitor.h"

#include <algorithm>
#include <utility>

namespace ebb::sentinel {
namespace {

// A client waits this long for a load, in case it is a short one.
constexpr Millis kWaitForLoad{250};
// After its load, a node has this long to hear from etcd and the other members.
constexpr Millis kWaitForGroup{1000};
// Twice the longest pause between Lettuce's attempts to connect.
constexpr std::chrono::seconds kClientsReturn{60};

}  // namespace

std::vector<SentinelEvent> Monitor::update(replication::NodeStatus status, SteadyTime now) {
  view_.update(std::move(status), now);
  if (!first_primary_at_ && view_.serving_primary()) first_primary_at_ = now;
  return events_.advance(view_);
}

std::chrono::seconds Monitor::uptime() const {
  return std::chrono::duration_cast<std::chrono::seconds>(now() - started_at_);
}

bool Monitor::is_about_to_know(SteadyTime opened_at) const {
  if (first_primary_at_) return false;
  if (!loaded_at_) return now() < opened_at + kWaitForLoad;
  const bool heard_all = view_.hears_etcd() && !view_.members().empty() &&
                         std::ranges::all_of(view_.members(), &GroupView::Member::reachable);
  return !heard_all && now() < *loaded_at_ + kWaitForGroup;
}

Status Monitor::check_informed() const {
  if (view_.serving_primary()) return {};
  if (!loaded_at_) return failure("LOADING This node is loading its data. Ask another Sentinel");
  const bool hears_another = std::ranges::any_of(
      view_.members(), [](const auto& member) { return member.reachable && !member.self; });
  if (view_.hears_etcd() || hears_another) return {};
  // redis-py goes on to the next Sentinel after this error code only.
  return failure("LOADING This node hears neither etcd nor another node. Ask another Sentinel");
}

std::optional<SentinelEvent> Monitor::recent_reset() const {
  const std::optional<replication::Address>& primary = view_.serving_primary();
  if (!primary || !first_primary_at_ || now() - *first_primary_at_ > kClientsReturn) {
    return std::nullopt;
  }
  return reset_event(view_.name(), *primary);
}

}  // namespace ebb::sentinel
