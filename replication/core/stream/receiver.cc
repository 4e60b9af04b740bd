#include "replication/core/stream/receiver.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

constexpr Millis kFirstRetry{5};
constexpr Millis kProbeInterval{100};

}  // namespace

void Receiver::follow(Upstream upstream, FollowPolicy& policy) {
  stop();
  upstream_ = std::move(upstream);
  policy_ = &policy;
}

void Receiver::stop() {
  disconnect();
  upstream_.reset();
  time_.forget_primary();
  conflict_.reset();
  last_failure_.clear();
  retry_at_ = {};
  retry_delay_ = {};
}

void Receiver::dial() {
  link_ = context_.network.dial(upstream_->address, policy_->primary_grpc_port());
  stage_ = Stage::kGreeting;
  heard_at_ = probe_at_ = context_.now();
  send(Hello{.group = upstream_->group,
             .epoch = upstream_->group.empty() ? log_.history().end().epoch : upstream_->epoch,
             .sender = context_.self,
             .has_log = !log_.history().empty(),
             .take_over = upstream_->take_over,
             .steps_back = time_.followers_step_back()});
}

void Receiver::disconnect() {
  if (!link_) return;
  if (stage_ == Stage::kStreaming) down_since_ = context_.now();
  context_.network.hang_up(*std::exchange(link_, std::nullopt));
  stage_ = Stage::kDown;
  sync_.reset();
  primary_commit_ = {};
  acknowledged_ = {};
  urgent_ = false;
  barriers_.link_lost();
  freshness_.link_lost();
}

void Receiver::fail(const std::string& cause) {
  if (cause != last_failure_) {
    context_.warn("No link to the primary at {}: {}", upstream_->address.text(), cause);
    last_failure_ = cause;
  }
  // A full sync costs the primary dearly, so one that keeps failing is retried less often.
  const bool costly = stage_ == Stage::kSyncing || data_.damage() || conflict_;
  disconnect();
  retry_delay_ = std::clamp(retry_delay_ * 2, std::min(kFirstRetry, upstream_->longest_retry),
                            upstream_->longest_retry * (costly ? 10 : 1));
  retry_at_ = context_.now() + retry_delay_;
  context_.wake_at(retry_at_);
}

void Receiver::link_closed(LinkId link, const std::string& cause) {
  if (link == link_) fail(cause);
}

bool Receiver::receive(LinkId link, Message& message) {
  if (link != link_) return false;
  contact_at_ = heard_at_ = context_.now();
  if (const Status status = handle(message); !status) fail(status.error().message);
  if (const auto* refusal = std::get_if<Refusal>(&message)) {
    policy_->refused_by_primary(refusal->reason);
  }
  return true;
}

Status Receiver::handle(Message& message) {
  if (auto* append = std::get_if<Append>(&message)) {
    bytes_received_ += append->batch->payload.size();
    if (stage_ == Stage::kStreaming && append->batch->offset >= welcome_.history.end().offset) {
      time_.hear_new_batch(append->batch->time);
    }
    return take(std::move(append->batch));
  }
  if (const auto* commit = std::get_if<Commit>(&message)) {
    primary_commit_ = commit->offset;
  } else if (const auto* echo = std::get_if<Echo>(&message)) {
    if (echo->sent > context_.now()) return failure("it echoed a probe that was never sent");
    primary_commit_ = std::max(primary_commit_, echo->committed);
    freshness_.hear(*echo);
    time_.hear_primary(*echo);
    // A primary of the first release that has no writes tells its time only to a strong read.
    if (echo->age && time_.lacks_groups_time()) barriers_.request(upstream_->silence_limit);
  } else if (const auto* reply = std::get_if<BarrierReply>(&message)) {
    barriers_.hear(*reply);
    time_.hear_new_batch(reply->time);
  } else if (const auto* urgency = std::get_if<Urgency>(&message)) {
    urgent_ = urgency->urgent;
  } else if (auto* chunk = std::get_if<SnapshotChunk>(&message); chunk && sync_) {
    bytes_received_ += chunk->bytes.size();
    sync_->receive(std::move(chunk->bytes));
  } else if (const auto* start = std::get_if<SnapshotStart>(&message);
             start && stage_ == Stage::kSyncing && !sync_) {
    sync_ = std::make_shared<FullSync>(context_, data_, *start, welcome_.history.end().offset);
  } else if (auto* welcome = std::get_if<Welcome>(&message);
             welcome && stage_ == Stage::kGreeting) {
    welcome_ = std::move(*welcome);
    stage_ = Stage::kWelcomed;
  } else if (const auto* refusal = std::get_if<Refusal>(&message)) {
    return failure("{}", refusal->reason);
  } else if (!std::holds_alternative<Keepalive>(message)) {
    return failure("it sent a message out of turn");
  }
  return {};
}

Status Receiver::take(BatchPtr batch) {
  if (sync_) {
    sync_->receive(std::move(batch));
  } else if (stage_ == Stage::kStreaming && log_.history().accepts(*batch)) {
    log_.append(std::move(batch));
  } else {
    return failure("it sent a batch that does not follow this node's log");
  }
  return {};
}

void Receiver::advance() {
  if (upstream_ && !link_ && !data_.writing() && !data_.changing_log() && context_.due(retry_at_) &&
      policy_->may_dial()) {
    dial();
  }
  if (link_) {
    if (const Status status = proceed(); !status) fail(status.error().message);
  }
  if (connected()) freshness_.reach(data_.applied());
  barriers_.advance(connected() ? link_ : std::nullopt,
                    std::min(data_.applied(), log_.committed()));
}

Status Receiver::proceed() {
  const Millis silence_limit =
      stage_ == Stage::kSyncing ? context_.tuning.link_timeout : upstream_->silence_limit;
  if (context_.due(heard_at_ + std::min(silence_limit, context_.tuning.link_timeout))) {
    return failure("it does not answer");
  }
  if (stage_ == Stage::kGreeting) return {};
  if (stage_ == Stage::kWelcomed && !data_.changing_log()) EBB_TRY(reconcile());
  if (sync_) EBB_TRY(sync_->advance());
  if (sync_ && sync_->installed()) {
    context_.info("The full sync is installed; loading it");
    const auto finished = std::exchange(sync_, nullptr);
    stage_ = Stage::kStreaming;
    cut_failed_ = false;
    for (const BatchPtr& batch : finished->held()) EBB_TRY(take(batch));
  }
  if (stage_ == Stage::kStreaming) {
    if (data_.damage()) return failure("{}", *data_.damage());
    log_.commit(upstream_->group.empty() ? log_.end() : primary_commit_);
    if (data_.caught_up()) {
      retry_delay_ = {};
      last_failure_.clear();
    }
  }
  const bool probing = context_.due(probe_at_);
  acknowledge(probing);
  if (probing) {
    const Millis max_lag = context_.tuning.max_lag;
    Millis interval = std::min(kProbeInterval, silence_limit / 10);
    if (max_lag > Millis(0)) interval = std::min(interval, max_lag / 4);
    probe_at_ = context_.now() + std::max(interval, Millis(1));
    context_.wake_at(probe_at_);
    send(Probe{.sent = context_.now(),
               .lag = lag().value_or(Millis(0)),
               .steps_back = time_.followers_step_back()});
  }
  return {};
}

Status Receiver::reconcile() {
  const LogPosition shared = common_prefix(log_.history(), welcome_.history);
  if (Status accepted = policy_->accept_primary(shared.offset); !accepted) {
    conflict_ = accepted.error().message;
    return accepted;
  }
  conflict_.reset();
  upstream_->take_over = false;

  const bool must_cut = shared.offset < log_.end();
  const std::optional<Offset> first = context_.disk.first_offset();
  const bool can_cut = !cut_failed_ && first && *first <= shared.offset;
  // A snapshot is quicker than the whole log, unless that log is next to empty.
  const bool from_scratch = shared.offset == Offset{} &&
                            (must_cut || upstream_->group.empty() ||
                             holds_writes(welcome_.history, {}, welcome_.history.end().offset));
  if (data_.damage() || from_scratch || shared.offset < welcome_.earliest ||
      (must_cut && !can_cut)) {
    context_.info("Starting a full sync from {}", upstream_->address.text());
    stage_ = Stage::kSyncing;
    send(Start{});
  } else if (must_cut) {
    // Only a cut waits for the engine, so a replica whose engine is stuck can still store batches.
    if (!data_.idle()) return {};
    context_.info("Cutting {} bytes that the primary lacks off the log",
                  log_.end() - shared.offset);
    stage_ = Stage::kCutting;
    data_.cut(shared, [this, link = link_, shared](const Status& status) {
      cut_failed_ = !status || log_.end() != shared.offset;
      if (link != link_) return;
      if (cut_failed_) return fail(status ? "the log could not be cut" : status.error().message);
      resume();
    });
  } else {
    resume();
  }
  return {};
}

void Receiver::resume() {
  context_.info("Following {} from offset {}", upstream_->address.text(), log_.end().bytes);
  stage_ = Stage::kStreaming;
  send(Start{log_.end()});
}

void Receiver::acknowledge(bool now) {
  Acknowledgement latest;
  if (sync_) {
    latest = {.taken = sync_->spooled(), .snapshot_bytes = sync_->bytes_written()};
  } else if (stage_ == Stage::kStreaming) {
    const LogProgress& progress = log_.progress();
    latest = {.online = true,
              .taken = progress.written,
              .stored = progress.stored,
              .synced = progress.synced,
              .noted_version = policy_->noted_version()};
  } else {
    return;
  }
  if (latest == acknowledged_) return;
  // An acknowledgement costs the primary about as much as a batch does, so outside a group most are
  // left out.
  if (now || urgent_ || sync_ || !upstream_->group.empty() || !acknowledged_.online ||
      latest.taken >= acknowledged_.taken + context_.tuning.window_bytes / 8) {
    acknowledged_ = latest;
    send(latest);
  }
}

std::optional<Millis> Receiver::lag() const {
  if (!freshness_.as_of()) return std::nullopt;
  return context_.since(*freshness_.as_of());
}

void Receiver::describe(NodeStatus& status) const {
  status.bytes_received = bytes_received_;
  if (!upstream_) return;
  if (connected()) {
    status.link = LinkState::kConnected;
  } else if (stage_ >= Stage::kCutting) {
    status.link = LinkState::kSyncing;
  }
  if (contact_at_) status.since_contact = context_.since(*contact_at_);
  if (down_since_ && !connected()) status.link_down_for = context_.since(*down_since_);
  if (sync_) status.sync_bytes_received = sync_->bytes_written();
  const Offset target = std::max(primary_commit_, log_.committed());
  status.applied = data_.applied();
  status.lag_bytes = target - std::min(target, data_.applied());
  status.lag = lag();
}

}  // namespace ebb::replication
