// What a group's node tells its peers and its operators.

#include <algorithm>
#include <utility>

#include "replication/core/failover/election.h"
#include "replication/core/failover/group.h"

namespace ebb::replication {

Millis GroupCoordinator::timeout() const {
  return record_ ? record_->timeout : group_.options.failover_timeout;
}

bool GroupCoordinator::serving() const {
  return term_ && !handover_ && term_->serving();
}

Report GroupCoordinator::report() const {
  const LocalLog& log = parts_.log;
  const RecordPtr& record = group_.keeper.record();
  const std::optional<Stored>& observed = group_.keeper.observed();
  return {.group = group_.options.name,
          .sender = context_.self,
          .sequence = reports_sent_,
          .grpc_port = grpc_port_,
          .priority = context_.tuning.priority,
          .timeout_setting = group_.options.failover_timeout,
          .record = record,
          .log_end = log.history().end(),
          .loaded = !parts_.data.changing_log(),
          .fitness = group_.fitness(),
          .eligible = record && is_eligible(group_),
          .foreign = group_.keeper.foreign(),
          .holds_writes = holds_writes(log.history(), {}, log.committed()),
          .linked = parts_.receiver.connected(),
          .leading = term_.has_value(),
          .serving = serving(),
          .engine_busy = record && group_.engine_busy(),
          .probed_ticket = parts_.monitor.answered_ticket(),
          .whole = record && has_whole_log(group_),
          .etcd_usable = group_.etcd_usable(),
          .etcd_stamp = observed && observed->record ? observed->record->stamp() : 0};
}

std::optional<Address> GroupCoordinator::serving_primary() const {
  if (serving()) return context_.self.address;
  const Report* primary = record_ ? group_.peers.fresh(record_->primary) : nullptr;
  if (!primary || !primary->serving) return std::nullopt;
  return primary->sender.address;
}

std::string GroupCoordinator::problem() const {
  const RecordKeeper& keeper = group_.keeper;
  if (keeper.lost()) {
    return "etcd has lost the group's record, so no failover can happen. Send GROUP FORCE to the "
           "primary, or else to the node with the best data";
  }
  if (!record_) {
    if (!keeper.observed()) return "waiting for etcd";
    return "waiting for a node whose replica-priority is not 0 to found the group";
  }
  if (!group_.fitness().fit() && group_.fitness().fault != Fault::kLoading) {
    return fmt::format("this node is unfit, as {}", group_.fitness().reason);
  }
  const std::optional<FailoverObstacle> obstacle = group_.etcd_obstacle();
  if (term_ && term_->gate().at(context_.now()) == Access::kNoLease) {
    if (!term_->has_served() && parts_.data.applied() < parts_.log.committed()) {
      return "the primary cannot serve until it has applied its log";
    }
    return fmt::format("the primary cannot serve until {} nodes are in sync and answer{}",
                       group_.min_in_sync(),
                       obstacle ? ", and it cannot change the set without etcd" : "");
  }
  if (obstacle && obstacle->kind == FailoverObstacle::Kind::kEtcdRefuses) {
    return fmt::format("{}, so no failover can happen", obstacle->reason);
  }
  if (term_) return {};
  if (parts_.receiver.conflict()) return {};  // the receiver's own account is better
  // After a pause of its own, this node knows nothing until it has listened for a while.
  const SteadyTime silent_since = std::max({promised_at_, epoch_seen_at_, listen_until_});
  if (context_.since(stepped_at_) > timeout() / 2 || context_.since(silent_since) < timeout() * 2) {
    return {};
  }
  return explain_missing_primary(group_, report());
}

std::optional<FailoverObstacle> GroupCoordinator::failover_obstacle(const Report& own) const {
  using Kind = FailoverObstacle::Kind;
  if (auto obstacle = group_.etcd_obstacle()) return obstacle;
  if (!record_) return {{Kind::kNoSuccessor, "the group has not been founded"}};

  const auto is_replica = [&](const Report& report) {
    return report.sender.address != record_->primary.address;
  };
  const auto can_succeed = [&](const Process& member) {
    const Report* report =
        member.address == member_.address ? &own : group_.peers.fresh(member.address);
    return report && is_replica(*report) && report->eligible && report->etcd_usable;
  };
  if (std::ranges::none_of(record_->in_sync, can_succeed)) {
    return {{Kind::kNoSuccessor, "no fit replica is in the in-sync set"}};
  }
  const bool counts_itself = is_replica(own) && own.fitness.stores_batches() && own.priority != 0;
  const size_t others = group_.count_followers(
      [&](const Report& report) { return is_replica(report) && report.etcd_usable; });
  if (others + (counts_itself ? 1 : 0) >= group_.min_in_sync()) return std::nullopt;
  return {{Kind::kTooFewNodes,
           fmt::format("without the primary, fewer than {} nodes could store a write",
                       group_.min_in_sync())}};
}

void GroupCoordinator::announce_changes() {
  const Fault fault = group_.fitness().fault;
  if (std::exchange(announced_fault_, fault) != fault) group_.peers.ping_now();
  const uint64_t ticket = parts_.monitor.answered_ticket();
  if (std::exchange(announced_ticket_, ticket) != ticket) group_.peers.ping_now();
  if (announced_serving_ != serving()) {
    announced_serving_ = serving();
    group_.peers.ping_now();
    if (announced_serving_) context_.info("This node serves as the primary");
  }
  if (!record_ || announced_primary_ != record_->primary.address) {
    if (const std::optional<Address> primary = serving_primary()) {
      if (announced_primary_) context_.logger.primary_changed(*announced_primary_, *primary);
      announced_primary_ = primary;
    }
  }
  if (context_.since(problem_checked_at_) < timeout()) return;
  const bool first_check = std::exchange(problem_checked_at_, context_.now()) == SteadyTime{};
  if (std::string text = problem(); !first_check && text != announced_problem_) {
    if (!text.empty()) context_.warn("Group {}: {}", group_.options.name, text);
    announced_problem_ = std::move(text);
  }
}

std::string GroupCoordinator::member_id(const Address& address) {
  // FNV-1a, since every node and every version must arrive at the same id.
  uint64_t hash = 0xcbf29ce484222325;
  for (const char letter : address.text()) {
    hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3;
  }
  return fmt::format("{:016x}", hash);
}

MemberStatus GroupCoordinator::describe_member(const Member& member, const Report& own) const {
  const bool self = member.address == member_.address;
  const Peers::Peer* peer = group_.peers.at(member.address);
  const Report* last = self ? &own : peer && peer->report ? &*peer->report : nullptr;
  const bool reachable = self || group_.peers.fresh(member.address);
  const auto entry = std::ranges::find(record_->in_sync, member.address, &Process::address);
  return {
      .id = member_id(member.address),
      .address = member.address,
      .sentinel_port = member.sentinel_port,
      .priority = last ? last->priority : 0,
      .self = self,
      .primary = member.address == record_->primary.address,
      .in_sync = entry != record_->in_sync.end() &&
                 (!reachable || (last->sender == *entry && last->fitness.fault != Fault::kLoading)),
      .reachable = reachable,
      .linked = reachable && last->linked,
      .offset = last ? last->log_end.offset : Offset{},
      .fitness = last ? last->fitness : Fitness{}};
}

void GroupCoordinator::describe(NodeStatus& status) const {
  status.role = term_ ? Role::kPrimary : Role::kReplica;
  status.handing_over = handover_.has_value();
  if (status.problem.empty() && group_.keeper.ready()) status.problem = problem();
  GroupStatus& group = status.group.emplace();
  group = {.name = group_.options.name,
           .failover_timeout = timeout(),
           .min_in_sync = group_.options.min_in_sync,
           .etcd_reachable = context_.registry->reachable(),
           .serving_primary = serving_primary(),
           .removals = group_.removals};
  const Report own = report();
  group.failover_obstacle = failover_obstacle(own);
  if (!record_) return;
  group.failovers = record_->failovers;
  group.epoch = record_->epoch.counter;
  group.handed_over = record_->handed_over;
  if (!term_) status.primary = record_->primary.address;
  for (const Member& member : record_->members) {
    group.members.push_back(describe_member(member, own));
  }
  for (ReplicaStatus& replica : status.replicas) {
    const auto member = std::ranges::find(group.members, replica.address, &MemberStatus::address);
    replica.in_sync = member != group.members.end() && member->in_sync;
  }
}

}  // namespace ebb::replication
