#include "server/http/health.h"

#include <algorithm>

namespace ebb::http {
namespace {

using replication::Access;
using replication::Fault;
using replication::Role;

std::unexpected<Error> with_problem(const NodeState& node, std::string_view reason) {
  const std::string& problem = node.status.problem;
  return failure("{}{}{}", reason, problem.empty() ? "" : ": ", problem);
}

Status check_fitness(const NodeState& node) {
  if (node.status.fitness.fit()) return {};
  return failure("{}", node.status.fitness.reason);
}

// An operator who allows long scripts wants their callers to stay connected for the answer.
bool should_lose_clients(const NodeState& primary) {
  const Fault fault = primary.status.fitness.fault;
  if (fault == Fault::kEngineStall) return !primary.may_stay_busy;
  return fault == Fault::kLoading || fault == Fault::kDataDamaged;
}

}  // namespace

Status check_health(const NodeState& node) {
  if (node.status.fitness.fault == Fault::kLoading) return {};
  return check_fitness(node);
}

Status check_primary(const NodeState& node) {
  if (!node.loaded) return failure("loading its data");
  if (node.status.role != Role::kPrimary) return failure("a replica");
  if (should_lose_clients(node)) return check_fitness(node);
  if (node.access != Access::kServe && node.access != Access::kWait) {
    return with_problem(node, "cannot confirm that it is still the primary");
  }
  return {};
}

Status check_replica(const NodeState& node) {
  if (!node.loaded) return failure("loading its data");
  if (node.status.role != Role::kReplica) return failure("the primary");
  EBB_TRY(check_fitness(node));
  if (node.status.link == replication::LinkState::kSyncing)
    return with_problem(node, "in a full sync");
  if (node.status.link != replication::LinkState::kConnected) {
    return with_problem(node, "not connected to a primary");
  }
  if (node.access == Access::kLagging)
    return with_problem(node, "further behind than replica-max-lag-ms");
  if (node.access != Access::kServe) return with_problem(node, "its data is not confirmed yet");
  return {};
}

Status check_ready(const NodeState& node) {
  EBB_TRY(check_fitness(node));
  EBB_TRY(node.status.role == Role::kPrimary ? check_primary(node) : check_replica(node));
  if (node.access != Access::kServe) return with_problem(node, "holding commands");
  if (!node.status.group) return {};
  const bool settled = std::ranges::any_of(node.status.group->members, [](const auto& member) {
    return member.self && (member.in_sync || member.priority == 0);
  });
  if (!settled) return with_problem(node, "not in the in-sync set");
  return {};
}

}  // namespace ebb::http
