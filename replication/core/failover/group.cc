#include "replication/core/failover/group.h"

#include <algorithm>
#include <utility>

#include "replication/core/failover/election.h"

namespace ebb::replication {

Group::Group(Parts& parts, const NodeOptions& options, std::optional<Note> note)
    : parts_(parts),
      context_(parts.context),
      group_(parts, *options.group, std::move(note)),
      member_{options.announced, options.sentinel_port},
      grpc_port_(options.announced_grpc_port) {}

void Group::start(Completion loaded) {
  // An earlier process may have answered a heartbeat just before this one started.
  promised_at_ = context_.now();
  group_.keeper.start(parts_.data, std::move(loaded));
}

void Group::advance() {
  RecordKeeper& keeper = group_.keeper;
  if (!keeper.ready()) return;
  // A process that was paused has heard nothing, through no fault of the primary's.
  if (context_.since(stepped_at_) > timeout() / 2) listen_until_ = context_.now() + timeout() / 4;
  stepped_at_ = context_.now();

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
  if (!term_) act_as_replica();
  if (call_ && context_.due(call_->deadline)) end_call(failure("the primary did not answer"));
  announce_changes();
  group_.peers.advance([this] {
    ++reports_sent_;
    return Ping{report(), context_.now(), term_ && term_->asks_lease()};
  });
}

void Group::take_record() {
  const RecordPtr previous = std::exchange(record_, group_.keeper.record());
  group_.peers.track(record_);
  if (previous && previous->epoch == record_->epoch) return;

  if (term_) retire("the group has moved on to another epoch");
  parts_.receiver.stop();
  epoch_seen_at_ = context_.now();
  context_.info("The primary of epoch {} is {}", record_->epoch.counter,
                group_.is_self(record_->primary) ? "this node" : record_->primary.address.text());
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

void Group::act_as_primary() {
  if (!group_.healthy()) return retire("its data is unusable or its log makes no progress");
  term_->advance();
  if (!handover_ && term_->opened()) {
    if (auto adoption = Handover::begin_adoption(group_)) handover_.emplace(*std::move(adoption));
  }
  if (handover_) advance_handover();
  if (term_ && !term_->changing_set()) enrol();
}

void Group::act_as_replica() {
  enrol();
  const SteadyTime silent_since = std::max(promised_at_, epoch_seen_at_);
  if (!context_.due(silent_since + record_->timeout) || !context_.due(listen_until_) ||
      parts_.data.writing() || !group_.keeper.can_swap()) {
    return;
  }
  if (std::optional<Record> next = consider_takeover(group_, report(), silent_since)) {
    swap(*std::move(next));
  }
}

void Group::retire(const std::string& reason) {
  context_.warn("This node stops being the primary of epoch {}: {}", term_->epoch().counter,
                reason);
  if (handover_) end_handover(failure("{}", reason));
  term_.reset();
  parts_.sender.close_all();
  parts_.receiver.forget_freshness();
  epoch_seen_at_ = promised_at_ = context_.now();
}

void Group::enrol() {
  const Member* listed = record_->member_at(member_.address);
  if ((listed && *listed == member_) || !group_.keeper.can_swap()) return;
  Record next = group_.keeper.draft();
  std::erase_if(next.members,
                [&](const Member& other) { return other.address == member_.address; });
  next.members.push_back(member_);
  swap(std::move(next));
}

void Group::swap(Record record, Then<bool> then) {
  group_.keeper.swap(std::make_shared<const Record>(std::move(record)), std::move(then));
}

Gate Group::gate() const {
  const LocalData& data = parts_.data;
  if (term_) return handover_ ? Gate{Access::kWait} : term_->gate();
  if (data.writing()) return {Access::kWait};
  if (!data.usable() || data.applied() > parts_.log.committed() || !parts_.receiver.fresh_as_of()) {
    return {Access::kUnconfirmed};
  }
  return parts_.replica_gate();
}

FeedTerms Group::feed_terms() const {
  const bool is_serving = serving();
  return {.in_group = true,
          .serving = is_serving,
          .age = is_serving ? std::optional(Millis(0)) : std::nullopt};
}

Status Group::admit(const Hello& hello) {
  if (hello.group != group_.options.name) {
    return failure("it feeds only the members of group {}", group_.options.name);
  }
  if (!term_ || !term_->opened() || hello.epoch != term_->epoch()) {
    return failure("it is not the primary of epoch {}", hello.epoch.counter);
  }
  return {};
}

Status Group::accept_primary(Offset shared) {
  const LocalLog& log = parts_.log;
  if (holds_writes(log.history(), shared, log.committed())) {
    return failure(
        "this node holds committed writes that the primary lacks, and keeps them. Send it GROUP "
        "DISCARD to drop them, or GROUP FORCE to make its data the group's");
  }
  group_.keeper.accept_log();
  // This node may now enter the set and take over, although it never answered the earlier primary.
  // The present one has stopped doing so by now, so its wait is covered by one from here.
  promised_at_ = context_.now();
  return {};
}

uint16_t Group::primary_grpc_port() const {
  const Report* primary = group_.peers.fresh(record_->primary);
  return primary ? primary->grpc_port : 0;
}

void Group::receive(LinkId link, const Message& message) {
  if (const auto* ping = std::get_if<Ping>(&message); ping && group_.keeper.ready()) {
    if (ping->report.group != group_.options.name) return context_.network.hang_up(link);
    hear(ping->report);
    group_.peers.hear(ping->report);
    answer(link, *ping);
  } else if (const auto* pong = std::get_if<Pong>(&message)) {
    if (group_.peers.hear(link, *pong)) hear(pong->report);
    parts_.time.hear_member(group_.peers, *pong);
  } else if (const auto* call = std::get_if<HandoverCall>(&message)) {
    const auto reply = [this, link](const Status& status) {
      context_.network.send(link, HandoverResult{status ? "" : status.error().message});
    };
    const Status begun = term_ ? hand_over({call->successor, call->time_limit}, reply)
                               : failure("the primary is not serving");
    if (!begun) reply(begun);
  } else if (const auto* result = std::get_if<HandoverResult>(&message)) {
    if (!call_ || call_->link != link) return;
    end_call(result->error.empty() ? Status() : failure("{}", result->error));
  } else if (!ping) {
    context_.network.hang_up(link);
  }
}

void Group::hear(const Report& report) {
  RecordKeeper& keeper = group_.keeper;
  keeper.offer(report.record);
  // An empty node may have founded a second group because etcd lost the record of the first.
  if (report.record && report.record->group_id != keeper.record()->group_id &&
      report.holds_writes && !report.foreign && !parts_.log.holds_writes() &&
      !parts_.data.writing()) {
    keeper.defect_to(report.record);
  }
}

void Group::answer(LinkId link, const Ping& ping) {
  ++reports_sent_;
  Pong pong{.report = report(), .sent = ping.sent, .wall = context_.wall()};
  const RecordPtr& record = group_.keeper.record();
  if (ping.asks_lease && record && ping.report.sender == record->primary && ping.report.record &&
      ping.report.record->epoch == record->epoch && !parts_.receiver.objection()) {
    promised_at_ = context_.now();
    pong.promise = record->epoch;
  }
  context_.network.send(link, std::move(pong));
}

}  // namespace ebb::replication
