#include "server/keyspace/snapshot_channel.h"

#include <utility>

#include "persistence/common/errors.h"
#include "server/keyspace/value.h"

namespace ebb {

Status SnapshotChannel::drain(SnapshotSink& sink, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  Status status = write_all(sink, stop, lock);
  closed_ = true;
  for (const auto& [entry, value] : pinned_) finished_entries_.push_back(entry);
  pinned_.clear();
  buffers_.clear();
  queued_bytes_ = 0;
  changed_.notify_all();
  lock.unlock();
  progressed_();
  return status;
}

Status SnapshotChannel::write_all(SnapshotSink& sink, const std::stop_token& stop,
                                  std::unique_lock<std::mutex>& lock) {
  for (bool started = false;;) {
    changed_.wait(lock, stop, [&] {
      return error_ ||
             (started ? finished_ || !buffers_.empty() || !urgent_.empty() : point_.has_value());
    });
    if (error_) return std::unexpected(*error_);
    if (stop.stop_requested()) return cancelled("the snapshot was cancelled");
    if (!std::exchange(started, true)) {
      const SnapshotPoint point = *point_;
      lock.unlock();
      const Status status = sink.start(point);
      lock.lock();
      EBB_TRY(status);
    } else if (!urgent_.empty()) {
      Entry* const entry = urgent_.front();
      urgent_.pop_front();
      EBB_TRY(write_pinned(entry, sink, lock));
    } else if (!buffers_.empty()) {
      EBB_TRY(write_buffer(sink, lock));
    } else if (!pinned_.empty()) {
      EBB_TRY(write_pinned(pinned_.begin()->first, sink, lock));
    } else {
      return {};
    }
  }
}

Status SnapshotChannel::write_pinned(Entry* entry, SnapshotSink& sink,
                                     std::unique_lock<std::mutex>& lock) {
  pinned_.at(entry).urgent = true;  // so that it is not queued again meanwhile
  const PinnedValue value = pinned_.at(entry);
  bytes_being_written_ = value.bytes;
  lock.unlock();
  Status status = write_entry(value.header, value.handle, sink);
  lock.lock();
  bytes_being_written_ = 0;
  pinned_.erase(entry);
  finished_entries_.push_back(entry);
  changed_.notify_all();
  progressed_();
  return status;
}

Status SnapshotChannel::write_buffer(SnapshotSink& sink, std::unique_lock<std::mutex>& lock) {
  std::unique_ptr<EntryBuffer> buffer = std::move(buffers_.front());
  buffers_.pop_front();
  lock.unlock();
  Status status = buffer->replay(sink);
  queued_bytes_ -= buffer->memory_bytes();
  buffer.reset();
  progressed_();
  lock.lock();
  return status;
}

void SnapshotChannel::start(const SnapshotPoint& point) {
  const std::lock_guard lock(mutex_);
  point_ = point;
  changed_.notify_all();
}

void SnapshotChannel::send(std::unique_ptr<EntryBuffer> buffer) {
  const std::lock_guard lock(mutex_);
  if (closed_) return;
  queued_bytes_ += buffer->memory_bytes();
  buffers_.push_back(std::move(buffer));
  changed_.notify_all();
}

void SnapshotChannel::send_pinned(Entry* entry, uint32_t database) {
  const std::lock_guard lock(mutex_);
  if (closed_) {
    finished_entries_.push_back(entry);
  } else {
    pinned_.emplace(
        entry, PinnedValue{header_of(*entry, database), entry->handle(), entry->memory_bytes()});
  }
}

void SnapshotChannel::prioritise(Entry* entry) {
  const std::lock_guard lock(mutex_);
  const auto value = pinned_.find(entry);
  if (value == pinned_.end() || std::exchange(value->second.urgent, true)) return;
  urgent_.push_back(entry);
  changed_.notify_all();
}

void SnapshotChannel::wait_until_written(Entry* entry) {
  prioritise(entry);
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return !pinned_.contains(entry); });
}

std::vector<Entry*> SnapshotChannel::take_finished() {
  const std::lock_guard lock(mutex_);
  return std::exchange(finished_entries_, {});
}

void SnapshotChannel::finish() {
  const std::lock_guard lock(mutex_);
  finished_ = true;
  changed_.notify_all();
}

void SnapshotChannel::fail(Error error) {
  const std::lock_guard lock(mutex_);
  if (!error_) error_ = std::move(error);
  changed_.notify_all();
}

}  // namespace ebb
