#include "replication/core/failover/group.h"

#include <algorithm>
#include <utility>

#include "replication/core/failover/election.h"

namespace ebb::replication {

GroupCoordinator::GroupCoordinator(CoreParts& parts, const NodeOptions& options,
                                   std::optional<Note> note)
    : parts_(parts),
      context_(parts.context),
      group_(parts, *options.group, std::move(note)),
      member_{options.announced, options.sentinel_port, parts.context.self.incarnation},
      grpc_port_(options.announced_grpc_port) {}

void GroupCoordinator::start(Completion loaded) {
  // An earlier process may have answered a heartbeat just before this one started.
  promised_at_ = context_.now();
  group_.keeper.start(parts_.data, std::move(loaded));
}

void GroupCoordinator::advance() {
  RecordKeeper& keeper = group_.keeper;
  if (!keeper.ready()) return;
  // After a pause of this process the primary only seems silent, so the node listens before it
  // acts.
  if (context_.since(stepped_at_) > timeout() / 2) listen_until_ = context_.now() + timeout() / 4;
  stepped_at_ = context_.now();

  if (started_at_ == SteadyTime{}) started_at_ = context_.now();
  keeper.advance();
  if (!keeper.record()) {
    if (context_.tuning.priority != 0 && keeper.can_swap()) swap(found_group(group_, member_));
    return announce_changes();
  }
  if (record_ != keeper.record()) take_record();
  parts_.time.count_votes(group_.peers, *record_);
  if (term_) act_as_primary();
  if (parts_.data.leading() && !(term_ && term_->has_served())) {
    // The clients go first, so that none is left by the time that the gate opens again.
    context_.engine.close_clients();
    parts_.data.stop_leading();
  }
  if (!term_ && handover_) name_successor();
  if (!term_) act_as_replica();
  free_stuck_engine();
  if (call_ && context_.due(call_->deadline)) end_call(failure("the primary did not answer"));
  announce_changes();
  group_.peers.advance([this] {
    ++reports_sent_;
    return Ping{report(), context_.now(), term_ && term_->asks_lease(),
                handover_ ? handover_->probe_ticket() : 0};
  });
}

void GroupCoordinator::take_record() {
  const RecordPtr previous = std::exchange(record_, group_.keeper.record());
  group_.peers.track(record_);
  if (previous && previous->epoch == record_->epoch) return;

  if (term_) step_down("the group has moved on to another epoch");
  parts_.receiver.stop();
  epoch_seen_at_ = context_.now();
  const Failover* change = record_->last_failover();
  context_.info(
      "The primary of epoch {} is {}{}", record_->epoch.counter,
      group_.is_self(record_->primary) ? "this node" : record_->primary.address.text(),
      change ? fmt::format(", in place of {}: {}", change->from.text(), change->cause) : "");
  if (handover_) {
    end_handover(handover_->is_done_by(*record_) ? Status() : failure("another node took over"));
  }

  if (group_.is_self(record_->primary)) {
    term_.emplace(group_, record_->handed_over ? context_.now() : promised_at_ + record_->timeout);
  } else if (record_->primary.address != context_.self.address) {
    parts_.receiver.follow({.address = record_->primary.address,
                            .group = group_.options.name,
                            .epoch = record_->epoch,
                            .longest_retry = record_->heartbeat_interval(),
                            .silence_limit = record_->timeout * 2},
                           *this);
  }
}

void GroupCoordinator::act_as_primary() {
  if (parts_.data.damage()) return step_down(group_.fitness().reason);
  if (group_.keeper.displaces_older_group())
    return step_down("an earlier group of this name holds data");
  term_->advance();
  if (!handover_ && term_->opened()) {
    if (auto adoption = Handover::begin_adoption(group_)) handover_.emplace(*std::move(adoption));
  }
  if (!handover_) resign_if_unfit();
  if (term_ && handover_) advance_handover();
  if (term_ && !term_->set().changing()) enrol();
}

// With no fit member to take its place, an unfit primary stays and does what it still can.
void GroupCoordinator::resign_if_unfit() {
  std::optional<FailoverCause> cause = reason_to_resign(group_, *term_);
  if (!cause || !context_.due(resign_after_)) return;
  if (auto handover = Handover::begin(group_, *term_, {}, *cause)) {
    handover_.emplace(*std::move(handover));
    // Commands are held meanwhile, so one that fails is not tried again at once.
    resign_after_ = context_.now() + timeout() * 2;
  } else if (!group_.etcd_usable() && !find_successors(group_, *term_, {}).empty() &&
             group_.count_followers(&Report::etcd_usable) >= group_.min_in_sync()) {
    // It cannot name a successor, but the others can take over once it is silent.
    step_down(cause->text);
  }
}

void GroupCoordinator::act_as_replica() {
  enrol();
  const SteadyTime silent_since = std::max(promised_at_, epoch_seen_at_);
  if (!context_.due(silent_since + record_->timeout) || !context_.due(listen_until_) ||
      parts_.data.writing() || !group_.keeper.can_swap() || context_.registry->refusal()) {
    return;
  }
  if (std::optional<Record> next = consider_takeover(group_, report(), silent_since)) {
    swap(*std::move(next));
  }
}

void GroupCoordinator::step_down(const std::string& reason) {
  context_.warn("This node stops being the primary of epoch {}: {}", term_->epoch().counter,
                reason);
  if (handover_ && named_by_ == SteadyTime{}) end_handover(failure("{}", reason));
  term_.reset();
  parts_.monitor.set_disk_delay({});
  parts_.sender.close_all();
  parts_.receiver.forget_freshness();
  stepped_down_at_ = epoch_seen_at_ = promised_at_ = context_.now();
}

// Either nobody has taken over, or the primary has too few followers without this one, which cannot
// cut its log to follow while its engine has batches left to apply.
bool GroupCoordinator::group_waits_for_this_replica() const {
  if (context_.tuning.priority == 0) return false;
  if (context_.since(std::max(promised_at_, epoch_seen_at_)) > timeout() * 2) {
    return has_whole_log(group_);
  }
  const auto stores = [](const Report& report) { return report.leading || report.linked; };
  return !parts_.receiver.connected() && context_.since(epoch_seen_at_) > timeout() / 2 &&
         !serving_primary() && group_.count_followers(&Report::leading) > 0 &&
         group_.count_followers(stores) < group_.min_in_sync();
}

// A script is left alone unless it keeps this node from a change of role.
void GroupCoordinator::free_stuck_engine() {
  if (!group_.engine_busy()) return;
  const bool led_now = term_ && term_->has_served();
  const bool demoted = parts_.data.writing() && !led_now;
  const bool needed = term_ ? !led_now : group_waits_for_this_replica();
  if (demoted || (needed && context_.tuning.replace_busy_primary)) {
    context_.engine.interrupt_script();
  }

  const Millis stall_time = group_.monitor.stall_time();
  if (demoted && !handover_ && context_.since(stepped_down_at_) >= stall_time &&
      parts_.monitor.engine_silence() >= stall_time && !std::exchange(restarting_, true)) {
    context_.warn("Restarting, as the engine has not answered in the {} ms since its demotion",
                  stall_time.count());
    context_.engine.restart();
  }
}

bool GroupCoordinator::enrolled() const {
  const Member* listed = record_->member_at(member_.address);
  return listed && *listed == member_;
}

void GroupCoordinator::enrol() {
  if (enrolled() || !group_.keeper.can_swap() || !context_.due(enrol_after_) ||
      context_.registry->refusal()) {
    return;
  }
  Record next = group_.keeper.draft();
  const auto listed = std::ranges::find(next.members, member_.address, &Member::address);
  if (listed == next.members.end()) {
    next.members.push_back(member_);
  } else {
    *listed = member_;
  }
  // Two processes that announce one address must not keep etcd busy with their quarrel.
  swap(std::move(next), [this](bool won) {
    if (won) enrol_after_ = context_.now() + timeout();
  });
}

void GroupCoordinator::swap(Record record, Then<bool> then) {
  group_.keeper.swap(std::make_shared<const Record>(std::move(record)), std::move(then));
}

Gate GroupCoordinator::gate() const {
  const LocalData& data = parts_.data;
  if (term_) return handover_ ? Gate{Access::kWait} : term_->gate();
  if (data.writing()) return {Access::kWait};
  if (!data.usable() || data.applied() > parts_.log.committed() || !parts_.receiver.fresh_as_of()) {
    return {Access::kUnconfirmed};
  }
  return parts_.replica_gate();
}

FeedPolicy GroupCoordinator::feed_policy() const {
  const bool is_serving = serving();
  return {.in_group = true,
          .serving = is_serving,
          .age = is_serving ? std::optional(Millis(0)) : std::nullopt};
}

Status GroupCoordinator::admit(const Hello& hello) {
  if (hello.group != group_.options.name) {
    return failure("it feeds only the members of group {}", group_.options.name);
  }
  if (!term_ || !term_->opened() || hello.epoch != term_->epoch()) {
    return failure("it is not the primary of epoch {}", hello.epoch.counter);
  }
  // A process that has etcd and is not in the record is a copy of a member, with an etcd of its
  // own. Where one of the two has no etcd, it must do that the process answers at a member's
  // address.
  const Report* report = group_.peers.fresh(hello.sender);
  const bool known = hello.protocol == kFirstProtocol
                         ? record_->member_at(hello.sender.address) != nullptr
                         : record_->lists(hello.sender.incarnation) ||
                               (report && !(report->etcd_usable && group_.etcd_usable()));
  if (!known) return failure("the record in its etcd does not list this process");
  return {};
}

Status GroupCoordinator::accept_primary(Offset shared) {
  const LocalLog& log = parts_.log;
  if (holds_writes(log.history(), shared, log.committed())) {
    return failure(
        "this node holds committed writes that the primary lacks, and keeps them. Send it GROUP "
        "DISCARD to drop them, or GROUP FORCE to make its data the group's");
  }
  group_.keeper.accept_log();
  // This node may now enter the set and take over, although it never answered the earlier primary.
  // That primary's lease ends within a timeout from now, so a takeover must wait that long.
  promised_at_ = context_.now();
  return {};
}

// The primary would turn away a process that has not enrolled, so that gets a moment to succeed.
bool GroupCoordinator::may_dial() const {
  if (context_.due(started_at_ + timeout() / 4)) return true;
  const Report* primary = group_.peers.fresh(record_->primary);
  return primary && primary->record && primary->record->lists(context_.self.incarnation);
}

uint16_t GroupCoordinator::primary_grpc_port() const {
  const Report* primary = group_.peers.fresh(record_->primary);
  return primary ? primary->grpc_port : 0;
}

void GroupCoordinator::receive(LinkId link, const Message& message) {
  if (const auto* ping = std::get_if<Ping>(&message); ping && group_.keeper.ready()) {
    if (ping->report.group != group_.options.name) return context_.network.hang_up(link);
    group_.keeper.hear(ping->report, parts_.data);
    if (group_.peers.hear(ping->report) && ping->probe_ticket != 0) {
      parts_.monitor.request_probe(ping->probe_ticket);
    }
    answer(link, *ping);
  } else if (const auto* pong = std::get_if<Pong>(&message)) {
    if (pong->report.group != group_.options.name) return;
    if (group_.peers.hear(link, *pong)) group_.keeper.hear(pong->report, parts_.data);
    parts_.time.hear_member(group_.peers, *pong);
  } else if (const auto* call = std::get_if<HandoverCall>(&message)) {
    answer(link, *call);
  } else if (const auto* result = std::get_if<HandoverResult>(&message)) {
    if (!call_ || call_->link != link) return;
    end_call(result->error.empty() ? Status() : failure("{}", result->error));
  } else if (!ping) {
    context_.network.hang_up(link);
  }
}

void GroupCoordinator::answer(LinkId link, const Ping& ping) {
  ++reports_sent_;
  Pong pong{.report = report(), .sent = ping.sent, .wall = context_.wall()};
  const RecordPtr& record = group_.keeper.record();
  if (ping.asks_lease && record && ping.report.sender == record->primary && ping.report.record &&
      ping.report.record->epoch == record->epoch && !parts_.receiver.conflict()) {
    promised_at_ = context_.now();
    pong.promise = record->epoch;
  }
  context_.network.send(link, std::move(pong));
}

}  // namespace ebb::replication
