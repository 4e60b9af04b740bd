#include "server/engine/snapshot_producer.h"

#include "persistence/common/errors.h"
#include "server/clients/waits.h"
#include "server/dispatch/node_role.h"
#include "server/engine/data_set.h"
#include "server/engine/expiry_cycle.h"
#include "server/engine/inbox.h"
#include "server/keyspace/member_expiry.h"
#include "server/keyspace/snapshot_channel.h"
#include "server/keyspace/snapshot_walk.h"

namespace ebb {

SnapshotProducer::SnapshotProducer(const Parts& parts) : parts_(parts) {}

SnapshotProducer::~SnapshotProducer() = default;

Status SnapshotProducer::produce(SnapshotSink& sink, std::stop_token stop) {
  const auto channel = std::make_shared<SnapshotChannel>([this] { wake(); });
  {
    std::unique_lock lock(mutex_);
    if (!turn_free_.wait(lock, stop, [this] { return !turn_ || closed_; }) || closed_) {
      return cancelled("the snapshot was cancelled");
    }
    turn_ = channel;
  }
  parts_.inbox.push([this] { begin(); });
  return channel->drain(sink, stop);
}

void SnapshotProducer::cancel(std::string_view reason) {
  if (!channel_) return;
  channel_->fail(cancelled(reason).error());
  if (!walk_) finish();
}

void SnapshotProducer::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  if (turn_) turn_->fail(cancelled("the server is shutting down").error());
  turn_free_.notify_all();
}

void SnapshotProducer::begin() {
  {
    const std::lock_guard lock(mutex_);
    channel_ = turn_;
  }
  parts_.role.refresh();
  requested_ = parts_.data.log.now();
  step();
}

void SnapshotProducer::wake() {
  if (step_posted_.exchange(true)) return;
  parts_.loop.post([this] {
    step_posted_ = false;
    step();
  });
}

void SnapshotProducer::step() {
  if (!channel_) return;
  if (!walk_) {
    if (parts_.data.log.loading()) return cancel("the data is being loaded");
    parts_.role.refresh();
    if (parts_.role.may_write() && !parts_.expiry.expire_some(requested_)) return wake();
    start_walk();
  }
  if (walk_->advance()) wake();
  if (walk_->done()) finish();
  parts_.waits.retry_parked();
  parts_.inbox.retry();
}

void SnapshotProducer::start_walk() {
  LogWriter& log = parts_.data.log;
  log.seal();
  walk_ = std::make_unique<SnapshotWalk>(parts_.data.keyspace, *channel_);
  channel_->start({log.end(), log.now(), parts_.data.keyspace.changes(),
                   has_member_deadlines(parts_.data.keyspace), parts_.data.functions.sources()});
}

void SnapshotProducer::finish() {
  walk_.reset();
  channel_.reset();
  const std::lock_guard lock(mutex_);
  turn_.reset();
  turn_free_.notify_all();
}

}  // namespace ebb
