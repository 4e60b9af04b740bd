#include "server/http/health.h"

#include <algorithm>

namespace ebb::http {
namespace {

using replication::Access;
using replication::Role;

std::unexpected<Error> unfit(const NodeState& node, std::string_view reason) {
  const std::string& problem = node.status.problem;
  return failure("{}{}{}", reason, problem.empty() ? "" : ": ", problem);
}

}  // namespace

Status check_primary(const NodeState& node) {
  if (!node.loaded) return failure("loading its data");
  if (node.status.role != Role::kPrimary) return failure("a replica");
  if (node.access != Access::kServe && node.access != Access::kWait) {
    return unfit(node, "cannot confirm that it is still the primary");
  }
  return {};
}

Status check_replica(const NodeState& node) {
  if (!node.loaded) return failure("loading its data");
  if (node.status.role != Role::kReplica) return failure("the primary");
  if (node.status.link == replication::LinkState::kSyncing) return unfit(node, "in a full sync");
  if (node.status.link != replication::LinkState::kConnected) {
    return unfit(node, "not connected to a primary");
  }
  if (node.access == Access::kLagging) return unfit(node, "further behind than replica-max-lag-ms");
  if (node.access != Access::kServe) return unfit(node, "its data is not confirmed yet");
  return {};
}

Status check_ready(const NodeState& node) {
  EBB_TRY(node.status.role == Role::kPrimary ? check_primary(node) : check_replica(node));
  if (node.access != Access::kServe) return unfit(node, "holding commands");
  if (!node.status.group) return {};
  const bool settled = std::ranges::any_of(node.status.group->members, [](const auto& member) {
    return member.self && (member.in_sync || member.priority == 0);
  });
  if (!settled) return unfit(node, "not in the in-sync set");
  return {};
}

}  // namespace ebb::http
