#include "replication/core/stream/feed.h"

#include <algorithm>
#include <utility>

namespace ebb::replication {
namespace {

// A commit waits this long for a batch to share a frame with.
constexpr Millis kCommitDelay{1};
// A replica that has served a strong read within this time may ask for another at any moment.
constexpr Millis kBarrierMemory{10'000};
constexpr Millis kLongestLag = std::chrono::days(3650);  // far from overflowing a clock
// A frame costs the same whatever it holds. So a replica that nobody waits for gets one this often.
constexpr Millis kAsyncFrameInterval{2};

}  // namespace

Feed::Feed(Context& context, LocalLog& log, const LocalData& data, FeedCounters& counters,
           LinkId link, const Hello& hello)
    : context_(context),
      log_(log),
      data_(data),
      counters_(counters),
      link_(link),
      replica_(hello.sender),
      had_log_(hello.has_log),
      steps_back_(hello.steps_back),
      heard_at_(context.now()),
      progressed_at_(context.now()),
      welcomed_from_(log.backlog().start()),
      fresh_as_of_(context.now()) {
  send(Welcome{.history = log_.history(), .earliest = log_.earliest()});
}

Feed::~Feed() {
  if (snapshot_) context_.disk.end_snapshot(link_);
  context_.network.hang_up(link_);
}

bool Feed::stalled(Millis limit) const {
  return acknowledged_.stored < log_.end() && context_.due(progressed_at_ + limit);
}

Offset Feed::needed() const {
  if (reader_) return reader_->position();
  return snapshot_ ? snapshot_->needed : welcomed_from_;
}

ReplicaStatus Feed::status() const {
  return {.address = replica_.address,
          .online = online(),
          .written = acknowledged_.stored,
          .since_acknowledgement = context_.since(heard_at_),
          .lag_bytes = log_.end() - acknowledged_.stored,
          .lag = lag()};
}

// The lag that a replica reports is up to two probes old. If nothing was committed since and the
// replica has the whole log, its lag is zero.
Millis Feed::lag() const {
  const bool current = acknowledged_.stored == log_.end() && fresh_as_of_ > committed_at_;
  return current ? Millis(0) : context_.since(fresh_as_of_);
}

void Feed::receive(const Message& message) {
  heard_at_ = context_.now();
  if (const auto* latest = std::get_if<Acknowledgement>(&message)) {
    acknowledge(*latest);
  } else if (const auto* probe = std::get_if<Probe>(&message)) {
    probe_ = probe->sent;
    steps_back_ = probe->steps_back;
    fresh_as_of_ = context_.now() - std::clamp(probe->lag, Millis(0), kLongestLag);
  } else if (const auto* barrier = std::get_if<BarrierRequest>(&message)) {
    barrier_asked_ = barrier->ticket;
    barrier_heard_at_ = context_.now();
  } else if (const auto* request = std::get_if<Start>(&message); request && !started_) {
    start(*request);
  } else {
    fault_ = failure("it sent a message out of turn");
  }
}

void Feed::start(const Start& request) {
  started_ = true;
  if (request.from) {
    if (*request.from > log_.end()) {
      fault_ = failure("it asked for offset {}, beyond the log's end", request.from->bytes);
      return;
    }
    context_.info("Replica {} resumes from offset {}", replica_.address.text(),
                  request.from->bytes);
    ++counters_.resumes;
    reader_.emplace(context_, log_, *request.from);
    acknowledged_.taken = *request.from;
    return;
  }
  context_.info("Replica {} needs a full sync", replica_.address.text());
  ++counters_.full_syncs;
  if (had_log_) ++counters_.failed_resumes;
  snapshot_ = Snapshot{.needed = data_.applied()};
  context_.disk.start_snapshot(link_, [weak = weak_from_this()](Result<SnapshotStart> point) {
    const auto self = weak.lock();
    if (!self) return;
    if (point) {
      self->snapshot_->start = *point;
    } else {
      self->fault_ = std::unexpected(std::move(point).error());
    }
  });
}

void Feed::acknowledge(const Acknowledgement& latest) {
  if (!reader_ || std::max({latest.taken, latest.stored, latest.synced}) > reader_->position()) {
    fault_ = failure("it acknowledged what was never sent");
    return;
  }
  if (latest.stored != acknowledged_.stored) progressed_at_ = context_.now();
  if (latest.online && !online()) context_.info("Replica {} is online", replica_.address.text());
  acknowledged_ = latest;
  if (latest.stored == reader_->position() && !snapshot_ &&
      context_.since(barrier_heard_at_) > kBarrierMemory) {
    context_.network.expect_silence(link_);
  }
}

Status Feed::advance(const FeedPolicy& policy) {
  if (context_.due(heard_at_ + context_.tuning.link_timeout)) return failure("it went silent");
  if (committed_ != log_.committed()) committed_at_ = context_.now();
  committed_ = log_.committed();
  if (snapshot_) send_snapshot(policy);
  if (reader_) {
    send_batches(policy);
    answer_barrier(policy);
    if (policy.in_group) send_commit();
    if (reader_->failure()) {
      if (reader_->position() < log_.backlog().start()) log_.mark_unreadable(reader_->position());
      return std::unexpected(*reader_->failure());
    }
  }
  if (policy.urgent != urgent_) send(Urgency{urgent_ = policy.urgent});
  if (probe_) {
    send(Echo{
        .sent = *probe_, .committed = log_.committed(), .age = policy.age, .time = policy.time});
  }
  probe_.reset();
  return fault_;
}

void Feed::send_snapshot(const FeedPolicy& policy) {
  if (!snapshot_->start) return;
  if (!reader_) {
    const Offset position = snapshot_->start->position.offset;
    if (!policy.in_group && position > log_.committed()) return;
    send(*snapshot_->start);
    reader_.emplace(context_, log_, position);
    acknowledged_.taken = position;
  }
  if (snapshot_->reading || !fault_ ||
      snapshot_->bytes_sent >= acknowledged_.snapshot_bytes + context_.tuning.window_bytes) {
    return;
  }
  snapshot_->reading = true;
  context_.disk.read_snapshot(link_, [weak = weak_from_this()](Result<std::string> bytes) {
    const auto self = weak.lock();
    if (!self) return;
    if (!bytes) {
      self->fault_ = std::unexpected(std::move(bytes).error());
      return;
    }
    self->snapshot_->reading = false;
    self->snapshot_->bytes_sent += bytes->size();
    self->counters_.bytes += bytes->size();
    if (bytes->empty()) {
      self->snapshot_.reset();
      self->context_.disk.end_snapshot(self->link_);
    }
    self->send(SnapshotChunk{*std::move(bytes)});
  });
}

void Feed::send_batches(const FeedPolicy& policy) {
  if (acknowledged_.stored >= reader_->position()) progressed_at_ = context_.now();
  const Offset limit = policy.in_group ? log_.end() : log_.committed();
  const bool awaited = policy.in_group || policy.urgent || barrier_reply_;
  if (!awaited && reader_->position() < limit && !context_.due(next_frame_at_)) return;
  while (reader_->position() < acknowledged_.taken + context_.tuning.window_bytes) {
    BatchPtr batch = reader_->next(limit);
    if (!batch) break;
    counters_.bytes += batch->payload.size();
    send(Append{std::move(batch)});
    commit_due_ = context_.now();
    next_frame_at_ = context_.now() + kAsyncFrameInterval;
  }
}

void Feed::send_commit() {
  if (commit_sent_ < log_.committed()) {
    if (!commit_due_) commit_due_ = context_.now() + kCommitDelay;
    if (commit_sent_ >= commit_awaited_ && !context_.due(*commit_due_)) return;
    commit_sent_ = log_.committed();
    send(Commit{commit_sent_});
  }
  commit_due_.reset();
}

void Feed::answer_barrier(const FeedPolicy& policy) {
  // The lease is checked now, after the request was read and the log's end was taken.
  if (!policy.serving) return;
  if (barrier_reply_) {
    commit_awaited_ = barrier_reply_->log_end;
    send(*std::exchange(barrier_reply_, std::nullopt));
  }
  if (!barrier_asked_ || sealing_) return;
  sealing_ = true;
  const uint64_t ticket = *std::exchange(barrier_asked_, std::nullopt);
  context_.engine.seal([weak = weak_from_this(), ticket](UnixTime time) {
    if (const auto self = weak.lock()) {
      self->sealing_ = false;
      self->barrier_reply_ = {.ticket = ticket, .log_end = self->log_.end(), .time = time};
    }
  });
}

}  // namespace ebb::replication
