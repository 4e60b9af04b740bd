// What operators ask of a group.

#include <algorithm>
#include <utility>

#include "replication/core/failover/election.h"
#include "replication/core/failover/group.h"

namespace ebb::replication {
namespace {

std::unexpected<Error> chooses_its_own() {
  return failure("this node is in a group, which chooses its own primary");
}

Then<bool> report_swap(Completion done) {
  return [done = std::move(done)](bool won) {
    done(won ? Status() : failure("etcd did not confirm the change, which may yet take effect"));
  };
}

}  // namespace

Status GroupCoordinator::announce(Address /*address*/) {
  return failure("a member of a group is known by its address, which only a restart can change");
}

Status GroupCoordinator::follow(Address /*primary*/) {
  return chooses_its_own();
}

Status GroupCoordinator::promote() {
  return chooses_its_own();
}

Status GroupCoordinator::hand_over(const HandoverRequest& request, Completion done) {
  if (handover_ || call_) return failure("FAILOVER already in progress.");
  if (request.force) return failure("a group hands over only to a replica that has caught up");
  if (!term_) return call_primary(request, std::move(done));
  handover_.emplace(EBB_TRY(Handover::begin(
      group_, *term_, request,
      {Failover::Kind::kHandover,
       request.shutting_down ? "it was shutting down" : "an operator asked for a handover"})));
  handover_done_ = std::move(done);
  return {};
}

Status GroupCoordinator::abort_handover() {
  if (!handover_ || !term_) return failure("No failover in progress.");
  end_handover(failure("it was aborted"));
  return {};
}

void GroupCoordinator::advance_handover() {
  const Result<std::optional<Process>> successor = handover_->advance(*term_);
  if (!successor) return end_handover(std::unexpected(successor.error()));
  if (!*successor) return;
  named_by_ = context_.now() + timeout();
  step_down(fmt::format("it hands over to {}, as {}", (*successor)->address.text(),
                        handover_->cause().text));
}

// Only a primary changes the set, so the successor stays in it whatever else changes the record.
void GroupCoordinator::name_successor() {
  if (context_.due(named_by_)) {
    return end_handover(failure("etcd did not confirm the change, which may yet take effect"));
  }
  if (group_.keeper.can_swap()) swap(handover_->draft());
}

void GroupCoordinator::end_handover(const Status& outcome) {
  if (!outcome) context_.warn("The handover is off: {}", outcome.error().message);
  handover_.reset();
  named_by_ = {};
  if (const Completion done = std::exchange(handover_done_, nullptr)) done(outcome);
}

void GroupCoordinator::answer(LinkId link, const HandoverCall& call) {
  const auto reply = [this, link](const Status& status) {
    context_.network.send(link, HandoverResult{status ? "" : status.error().message});
  };
  if (!term_) return reply(failure("the primary is not serving"));
  if (call.caller != 0 && !record_->lists(call.caller)) {
    return reply(failure("the primary's record does not list this process"));
  }
  if (const Status begun = hand_over({call.successor, call.time_limit}, reply); !begun)
    reply(begun);
}

Status GroupCoordinator::call_primary(const HandoverRequest& request, Completion done) {
  const Report* report = record_ ? group_.peers.fresh(record_->primary) : nullptr;
  const Peers::Peer* primary = report ? group_.peers.at(report->sender.address) : nullptr;
  if (!primary || !primary->link || !report->leading) return failure("the primary is not serving");
  context_.network.send(*primary->link, HandoverCall{request.successor, request.time_limit,
                                                     context_.self.incarnation});
  call_ = {*primary->link, context_.now() + request.time_limit + timeout() * 4, std::move(done)};
  return {};
}

void GroupCoordinator::end_call(const Status& outcome) {
  std::exchange(call_, std::nullopt)->done(outcome);
}

void GroupCoordinator::force_primary(bool confirmed, Completion done) {
  const RecordKeeper& keeper = group_.keeper;
  if (!keeper.ready() || !parts_.data.usable() || parts_.log.progress().failure) {
    return done(failure("this node's data is not usable now"));
  }
  if (!confirmed) return done(failure("{}", describe_risk(group_)));
  if (!context_.registry->reachable()) return done(failure("etcd is unreachable"));
  if (const auto refusal = context_.registry->refusal()) {
    return done(failure("etcd refuses changes ({})", *refusal));
  }
  if (!keeper.can_overwrite()) return done(failure("the record is being changed; try again"));
  context_.warn("An operator makes this node the primary: {}", describe_risk(group_));
  swap(force_choice(group_, member_), report_swap(std::move(done)));
}

Status GroupCoordinator::discard_data() {
  if (!parts_.receiver.conflict()) return failure("this node holds nothing that the group lacks");
  context_.warn("An operator lets the group overwrite this node's data");
  group_.keeper.allow_overwrite();
  parts_.receiver.retry_now();
  return {};
}

void GroupCoordinator::forget(const std::string& member, Completion done) {
  if (!record_ || !group_.keeper.can_swap() || !group_.etcd_usable()) {
    return done(failure("the record cannot be changed now"));
  }
  Record next = group_.keeper.draft();
  const auto found = std::ranges::find_if(next.members, [&](const Member& other) {
    return other.address.text() == member || member_id(other.address) == member;
  });
  if (found == next.members.end()) return done(failure("the group has no such member"));
  const Address& address = found->address;
  if (address == member_.address || group_.peers.fresh(address)) {
    return done(failure("{} is running; stop it first", address.text()));
  }
  if (std::ranges::find(next.in_sync, address, &Process::address) != next.in_sync.end()) {
    return done(failure("{} is in the in-sync set; start a node to replace it", address.text()));
  }
  next.members.erase(found);
  swap(std::move(next), report_swap(std::move(done)));
}

}  // namespace ebb::replication
