#include "server/engine/snapshot_producer.h"

#include "persistence/base/errors.h"
#include "server/clients/waits.h"
#include "server/dispatch/dispatcher.h"
#include "server/engine/expiry_cycle.h"
#include "server/engine/inbox.h"
#include "server/keyspace/field_expiry.h"
#include "server/keyspace/snapshot_channel.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/replicating/log_writer.h"
#include "server/scripting/scripting.h"

namespace ebb {

SnapshotProducer::SnapshotProducer(const Services& services, Inbox& inbox, ExpiryCycle& expiry)
    : services_(services), inbox_(inbox), expiry_(expiry) {}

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
  inbox_.push([this] { begin(); });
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
  services_.dispatcher.admission().refresh();
  requested_ = services_.log.now();
  step();
}

void SnapshotProducer::wake() {
  if (step_posted_.exchange(true)) return;
  services_.loop.post([this] {
    step_posted_ = false;
    step();
  });
}

void SnapshotProducer::step() {
  if (!channel_) return;
  if (!walk_) {
    if (services_.log.loading()) return cancel("the data is being loaded");
    Admission& admission = services_.dispatcher.admission();
    admission.refresh();
    if (admission.may_write() && !expiry_.expire_some(requested_)) return wake();
    start_walk();
  }
  if (walk_->advance()) wake();
  if (walk_->done()) finish();
  services_.waits.retry_parked();
  inbox_.retry();
}

void SnapshotProducer::start_walk() {
  LogWriter& log = services_.log;
  log.seal();
  walk_ = std::make_unique<SnapshotWalk>(services_.keyspace, *channel_);
  channel_->start({log.end(), log.now(), services_.keyspace.changes(),
                   has_field_deadlines(services_.keyspace),
                   services_.scripting.functions().sources()});
}

void SnapshotProducer::finish() {
  walk_.reset();
  channel_.reset();
  const std::lock_guard lock(mutex_);
  turn_.reset();
  turn_free_.notify_all();
}

}  // namespace ebb
