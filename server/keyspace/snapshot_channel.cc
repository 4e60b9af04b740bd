#include "server/keyspace/snapshot_channel.h"

#include <utility>

#include "persistence/base/errors.h"
#include "server/keyspace/value.h"

namespace ebb {

Status SnapshotChannel::drain(SnapshotSink& sink, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  Status status = write_all(sink, stop, lock);
  closed_ = true;
  for (const auto& [entry, loan] : loans_) returned_.push_back(entry);
  loans_.clear();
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
             (started ? finished_ || !buffers_.empty() || !hurried_.empty() : point_.has_value());
    });
    if (error_) return std::unexpected(*error_);
    if (stop.stop_requested()) return cancelled("the snapshot was cancelled");
    if (!std::exchange(started, true)) {
      const SnapshotPoint point = *point_;
      lock.unlock();
      const Status status = sink.start(point);
      lock.lock();
      EBB_TRY(status);
    } else if (!hurried_.empty()) {
      Entry* const entry = hurried_.front();
      hurried_.pop_front();
      EBB_TRY(write_loan(entry, sink, lock));
    } else if (!buffers_.empty()) {
      EBB_TRY(write_buffer(sink, lock));
    } else if (!loans_.empty()) {
      EBB_TRY(write_loan(loans_.begin()->first, sink, lock));
    } else {
      return {};
    }
  }
}

Status SnapshotChannel::write_loan(Entry* entry, SnapshotSink& sink,
                                   std::unique_lock<std::mutex>& lock) {
  loans_.at(entry).hurried = true;  // so that it is not queued again meanwhile
  const Loan loan = loans_.at(entry);
  loan_bytes_ = loan.bytes;
  lock.unlock();
  Status status = write_entry(loan.header, loan.handle, sink);
  lock.lock();
  loan_bytes_ = 0;
  loans_.erase(entry);
  returned_.push_back(entry);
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

void SnapshotChannel::lend(Entry* entry, uint32_t database) {
  const std::lock_guard lock(mutex_);
  if (closed_) {
    returned_.push_back(entry);
  } else {
    loans_.emplace(entry,
                   Loan{header_of(*entry, database), entry->handle(), entry->memory_bytes()});
  }
}

void SnapshotChannel::hurry(Entry* entry) {
  const std::lock_guard lock(mutex_);
  const auto loan = loans_.find(entry);
  if (loan == loans_.end() || std::exchange(loan->second.hurried, true)) return;
  hurried_.push_back(entry);
  changed_.notify_all();
}

void SnapshotChannel::wait_until_written(Entry* entry) {
  hurry(entry);
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return !loans_.contains(entry); });
}

std::vector<Entry*> SnapshotChannel::take_returned() {
  const std::lock_guard lock(mutex_);
  return std::exchange(returned_, {});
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
