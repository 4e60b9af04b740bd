#include "replication/core/failover/handover.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace ebb::replication {
namespace {

// A stall that comes back with each new primary is the work of a client, such as a script that is
// retried. So each primary bears it this many times longer than the last, up to a limit.
constexpr int kStallBackOff = 4;
constexpr uint32_t kLongestStallStreak = 4;
// A stall follows the last one if it begins within this many times the patience that it would get.
constexpr int kStallMemory = 2;

Millis stall_patience(Millis stall_time, uint32_t streak) {
  for (; streak > 0; --streak) stall_time *= kStallBackOff;
  return stall_time;
}

bool has_answered(const Report& report, uint64_t probe_ticket) {
  return report.protocol == kFirstProtocol ? report.linked : report.probed_ticket == probe_ticket;
}

}  // namespace

std::vector<const Report*> find_successors(const GroupParts& group, const Term& term,
                                           const std::optional<Address>& wanted) {
  std::vector<const Report*> fit;
  for (const Process& member : group.record().in_sync) {
    const Report* report = group.peers.fresh(member);
    if (report && report->can_lead() && term.set().responsive(member) &&
        wanted.value_or(member.address) == member.address) {
      fit.push_back(report);
    }
  }
  std::ranges::stable_sort(fit, {}, [](const Report* report) {
    return std::tuple(report->engine_busy, !report->linked, report->priority);
  });
  return fit;
}

std::optional<FailoverCause> reason_to_resign(const GroupParts& group, const Term& term) {
  const auto& [fault, reason] = group.fitness();
  if (fault == Fault::kNone || fault == Fault::kLoading) return std::nullopt;
  if (fault == Fault::kEngineStall && !group.context.tuning.replace_busy_primary) {
    return std::nullopt;
  }
  if (!is_stall(fault)) return {{Failover::Kind::kUnfit, reason, fault}};

  const Millis stall_time = group.monitor.stall_time();
  const Failover* last = group.record().last_failover();
  uint32_t streak =
      last && last->fault == fault ? std::min(last->stall_streak, kLongestStallStreak) : 0;
  if (term.age() - group.monitor.fault_age() > stall_patience(stall_time, streak) * kStallMemory) {
    streak = 0;
  }
  if (group.monitor.fault_age() < stall_patience(stall_time, streak)) return std::nullopt;
  return {{Failover::Kind::kStall, reason, fault, streak + 1}};
}

Handover::Handover(GroupParts& group, std::optional<Address> wanted, FailoverCause cause,
                   Millis time_limit)
    : group_(group),
      wanted_(std::move(wanted)),
      cause_(std::move(cause)),
      began_at_(group.context.now()),
      time_limit_(time_limit),
      probe_ticket_(group.context.random()),
      drain_(group.context, group.log) {
  group_.peers.ping_now();
}

Result<Handover> Handover::begin(GroupParts& group, const Term& term,
                                 const HandoverRequest& request, FailoverCause cause) {
  const bool is_sick = !group.fitness().fit() || group.engine_busy();
  if (!term.opened() || !(term.serving() || is_sick)) return failure("the primary is not serving");
  if (const auto obstacle = group.etcd_obstacle()) return failure("{}", obstacle->reason);
  if (find_successors(group, term, request.successor).empty()) {
    if (!request.successor) return failure("no replica in the in-sync set can take over");
    return failure("{} is not a fit replica in the in-sync set", request.successor->text());
  }
  const size_t nodes =
      group.count_followers(&Report::etcd_usable) + (group.fitness().stores_batches() ? 1 : 0);
  if (nodes < group.min_in_sync()) {
    return failure("fewer than {} nodes could store a write for a successor", group.min_in_sync());
  }
  const Millis limit = request.time_limit > Millis(0) ? request.time_limit : group.record().timeout;
  return Handover(group, request.successor, std::move(cause), limit);
}

std::optional<Handover> Handover::begin_adoption(GroupParts& group) {
  if (group.log.holds_writes()) return std::nullopt;
  const Report* best = nullptr;
  for (const Peers::Peer& peer : group.peers.all()) {
    const Report* report = group.peers.fresh(peer);
    if (report && report->holds_writes && report->can_lead() && group.shares_etcd(*report) &&
        report->record && report->record->stamp() == group.record().stamp() &&
        (!best || report->log_end > best->log_end)) {
      best = report;
    }
  }
  if (!best || !group.keeper.can_swap() || !group.etcd_usable()) return std::nullopt;
  return Handover(group, best->sender.address,
                  {Failover::Kind::kAdoption, "a node brought data to a group that had none"},
                  group.record().timeout);
}

Result<std::optional<Process>> Handover::advance(const Term& term) {
  if (is_adoption() && group_.log.holds_writes()) return failure("a client has written meanwhile");
  if (const auto obstacle = group_.etcd_obstacle()) return failure("{}", obstacle->reason);
  try_etcd(term);
  const Report* successor = EBB_TRY(choose_successor(term));
  if (group_.context.due(began_at_ + time_limit_)) {
    return failure("it did not complete in time, as {}", explain_delay(successor));
  }
  if (!drained() || !successor || *trial_ != Trial::kPassed || term.set().changing() ||
      !group_.keeper.can_swap()) {
    return std::nullopt;
  }
  successor_ = *successor;
  has_served_ = term.has_served();
  return successor_->sender;
}

// etcd can answer reads and still refuse writes, and may not know that until it is given one.
void Handover::try_etcd(const Term& term) {
  if (*trial_ != Trial::kWanted || term.set().changing() || !group_.keeper.can_swap()) return;
  *trial_ = Trial::kUnderWay;
  group_.keeper.swap(
      std::make_shared<const Record>(group_.keeper.draft()),
      [trial = trial_](bool won) { *trial = won ? Trial::kPassed : Trial::kWanted; });
}

// What is left uncommitted gets closed connections. That is the price of replacing a primary whose
// own disk or engine will not finish.
bool Handover::drained() const {
  if (is_adoption()) return drain_.sealed();
  if (drain_.done()) return true;
  Context& context = group_.context;
  if (!group_.fitness().fit()) return context.due(began_at_ + time_limit_ / 10);
  const Millis patience = time_limit_ * 3 / 4;
  context.wake_at(began_at_ + patience);
  return group_.monitor.engine_silence() >= patience || group_.log.stalled(patience) ||
         (!drain_.sealed() && context.due(began_at_ + patience));
}

// Null while it is too early to say.
Result<const Report*> Handover::choose_successor(const Term& term) const {
  if (is_adoption()) {
    const Report* report = group_.peers.fresh(*wanted_);
    if (report && report->holds_writes && group_.shares_etcd(*report)) return report;
    return failure("{} has dropped out", wanted_->text());
  }
  const std::vector<const Report*> candidates = find_successors(group_, term, wanted_);
  if (candidates.empty()) {
    return failure("{} has dropped out", wanted_ ? wanted_->text() : "every successor");
  }
  for (const Report* candidate : candidates) {
    if (has_answered(*candidate, probe_ticket_)) return candidate;
    // A better one gets a moment to answer before the next is taken.
    if (!group_.context.due(began_at_ + time_limit_ / 4)) break;
  }
  return nullptr;
}

std::string_view Handover::explain_delay(const Report* successor) const {
  if (*trial_ != Trial::kPassed) return "etcd did not take a change";
  if (!successor) return "no successor's engine answered";
  return drained() ? "the record kept changing" : "the last writes were not committed";
}

Record Handover::draft() const {
  Record next = group_.draft_epoch(successor_->sender, successor_->log_end, cause_);
  // Except in an adoption, this node stays in the set even if it is about to exit, until a
  // successor that is known to live removes it. The others may have lost power a moment ago.
  if (is_adoption()) next.in_sync = {successor_->sender};
  // Having served, this node has seen every earlier lease run out. So the successor need not wait,
  // and the timeout can change.
  next.handed_over = has_served_;
  if (next.handed_over) next.timeout = successor_->timeout_setting;
  return next;
}

}  // namespace ebb::replication
