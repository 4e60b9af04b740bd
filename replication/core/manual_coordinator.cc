#include "replication/core/manual_coordinator.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

constexpr Millis kLongestRetry{200};
constexpr Millis kSilenceLimit = std::chrono::days(365);  // the link timeout alone applies
// How long a primary that is told to follow waits for its own disk, so as to answer its clients.
constexpr Millis kDemotionPatience{1000};

std::unexpected<Error> needs_group() {
  return failure("this node is not in a group");
}

}  // namespace

ManualCoordinator::ManualCoordinator(CoreParts& parts, std::optional<Address> primary,
                                     std::optional<Note> note)
    : parts_(parts),
      context_(parts.context),
      primary_(std::move(primary)),
      note_(std::move(note)) {}

void ManualCoordinator::start(Completion loaded) {
  auto load = [this, loaded = std::move(loaded)](const Status& noted) {
    if (!noted) return loaded(noted);
    parts_.data.load([loaded](const Result<LoadReport>& report) {
      loaded(report ? Status() : std::unexpected(report.error()));
    });
  };
  if (!note_ || note_->incarnation == 0) return load({});
  // The note must stop naming a process, or the group would later trust a log written outside it.
  note_->incarnation = 0;
  context_.disk.write_note(*note_, std::move(load));
}

void ManualCoordinator::advance() {
  LocalData& data = parts_.data;
  LocalLog& log = parts_.log;
  if (data.changing_log()) return;
  log.commit(data.writing() ? log.progress().stored : log.end());
  if (handover_ && !primary_) advance_handover();
  if (parts_.receiver.connected()) may_wipe_ = false;

  if (!primary_) {
    demotion_.reset();
    if (!data.writing() && data.caught_up()) {
      data.lead({.counter = log.history().end().epoch.counter + 1, .id = context_.random()});
    }
  } else if (data.leading()) {
    stop_leading();
  } else if (!parts_.receiver.active()) {
    parts_.receiver.follow({.address = *primary_,
                            .take_over = handover_.has_value(),
                            .longest_retry = kLongestRetry,
                            .silence_limit = kSilenceLimit},
                           *this);
  }
}

void ManualCoordinator::stop_leading() {
  if (!demotion_)
    demotion_.emplace(context_.now() + kDemotionPatience, Drain(context_, parts_.log));
  if (!demotion_->drain.done() && !context_.due(demotion_->deadline)) return;
  demotion_.reset();
  parts_.data.stop_leading();
  parts_.receiver.forget_freshness();
}

Gate ManualCoordinator::gate() const {
  const LocalData& data = parts_.data;
  if (data.damage()) return {Access::kUnconfirmed};
  if (handover_ || !data.loaded()) return {Access::kWait};
  if (!primary_) return {data.leading() ? Access::kServe : Access::kWait};
  return data.writing() ? Gate{Access::kWait} : parts_.replica_gate();
}

FeedPolicy ManualCoordinator::feed_policy() const {
  if (primary_) return {.age = parts_.receiver.lag()};
  return {.urgent = handover_.has_value(),
          .serving = parts_.data.leading() && !handover_,
          .age = Millis(0)};
}

void ManualCoordinator::describe(NodeStatus& status) const {
  status.role = primary_ ? Role::kReplica : Role::kPrimary;
  status.primary = primary_;
  status.handing_over = handover_.has_value();
}

Status ManualCoordinator::admit(const Hello& hello) {
  if (!hello.group.empty()) return failure("it is not in a group");
  if (hello.take_over && primary_) {
    if (hello.epoch != parts_.log.history().end().epoch) {
      return failure("it has not been following this node");
    }
    context_.info("The primary hands its role to this node");
    EBB_TRY(promote());
  }
  if (!parts_.data.usable()) return failure("it is loading its data");
  if (primary_ && !parts_.receiver.connected()) {
    return failure("it is a replica that has no link to its own primary");
  }
  return {};
}

Status ManualCoordinator::accept_primary(Offset shared) {
  if (context_.tuning.wipe_guard && !may_wipe_ && shared == Offset{} && parts_.log.holds_writes()) {
    return failure(
        "it shares no history with this node, whose data a sync would wipe. If that is meant, send "
        "REPLICAOF {} {} to this node; to keep the data, send REPLICAOF NO ONE",
        primary_->host, primary_->port);
  }
  if (handover_) end_handover({});
  return {};
}

void ManualCoordinator::refused_by_primary(const std::string& reason) {
  if (handover_) end_handover(failure("the successor refused: {}", reason));
}

void ManualCoordinator::set_primary(std::optional<Address> primary) {
  primary_ = std::move(primary);
  parts_.receiver.stop();
}

Status ManualCoordinator::announce(Address address) {
  context_.self.address = std::move(address);
  return {};
}

Status ManualCoordinator::follow(Address primary) {
  if (handover_) return failure("REPLICAOF not allowed while failing over.");
  if (primary == primary_ && parts_.receiver.connected()) return {};
  may_wipe_ = true;
  if (primary == primary_ && !parts_.receiver.conflict()) return {};
  context_.info("This node is to follow {}", primary.text());
  set_primary(std::move(primary));
  return {};
}

Status ManualCoordinator::promote() {
  if (handover_) return failure("REPLICAOF not allowed while failing over.");
  if (const auto& damage = parts_.data.damage()) {
    return failure("this node's data is unusable: {}", *damage);
  }
  if (primary_) context_.info("This node is to be the primary");
  set_primary(std::nullopt);
  return {};
}

Status ManualCoordinator::hand_over(const HandoverRequest& request, Completion done) {
  const auto& feeds = parts_.sender.feeds();
  if (handover_) return failure("FAILOVER already in progress.");
  if (primary_) return failure("FAILOVER is not valid when server is a replica.");
  if (feeds.empty() || !parts_.data.leading()) {
    return failure("FAILOVER requires connected replicas.");
  }
  if (request.force && (!request.successor || request.time_limit == Millis(0))) {
    return failure("FAILOVER with force option requires both a timeout and target HOST and IP.");
  }
  if (request.successor) {
    const auto found = std::ranges::find_if(
        feeds, [&](const auto& feed) { return feed->replica().address == request.successor; });
    if (found == feeds.end()) return failure("FAILOVER target HOST and PORT is not a replica.");
    if (!(*found)->online()) return failure("FAILOVER target replica is not online.");
  }
  std::optional<SteadyTime> deadline;
  if (request.time_limit > Millis(0)) deadline = context_.now() + request.time_limit;
  handover_.emplace(request, deadline, std::move(done), Drain(context_, parts_.log));
  return {};
}

void ManualCoordinator::advance_handover() {
  const HandoverRequest& request = handover_->request;
  for (const auto& feed : parts_.sender.feeds()) {
    if (request.successor.value_or(feed->replica().address) == feed->replica().address &&
        handover_->drain.done() && feed->acknowledged().stored == parts_.log.end()) {
      context_.info("Handing over to {}", feed->replica().address.text());
      return set_primary(feed->replica().address);
    }
  }
  if (!handover_->deadline || !context_.due(*handover_->deadline)) return;
  if (!request.force) return end_handover(failure("no replica caught up in time"));
  context_.warn("Handing over to {}, which has not caught up", request.successor->text());
  set_primary(request.successor);
}

void ManualCoordinator::end_handover(const Status& outcome) {
  const Completion done = std::move(handover_->done);
  handover_.reset();
  if (!outcome) {
    context_.warn("The handover is off: {}", outcome.error().message);
    set_primary(std::nullopt);
  }
  done(outcome);
}

Status ManualCoordinator::abort_handover() {
  if (!handover_) return failure("No failover in progress.");
  end_handover(failure("it was aborted"));
  return {};
}

void ManualCoordinator::force_primary(bool /*confirmed*/, Completion done) {
  done(needs_group());
}

Status ManualCoordinator::discard_data() {
  return needs_group();
}

void ManualCoordinator::forget(const std::string& /*member*/, Completion done) {
  done(needs_group());
}

}  // namespace ebb::replication
