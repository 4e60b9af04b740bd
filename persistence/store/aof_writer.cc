#include "persistence/store/aof_writer.h"

#include <pthread.h>

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/logging.h"

namespace ebb {
namespace {

constexpr uint64_t kCongestedBytes = 32 << 20;

// A caller writes one batch at a time and does nothing else meanwhile, whereas the thread writes
// all that has queued up at once. So a caller writes only a little, and only while writes are
// quick.
constexpr uint64_t kMostWrittenByCaller = 256 << 10;
constexpr int kSlowWriteMemory = 10;  // times as long as the write took
constexpr std::chrono::nanoseconds kLongestSlowSpell = std::chrono::seconds(1);

// The threads wait in real time, whatever clock the server runs on.
SteadyTime real_now() {
  return std::chrono::steady_clock::now();
}

}  // namespace

AofWriter::AofWriter(const StoreOptions& options, std::function<void()> on_failed_sync)
    : sync_interval_(options.sync_interval),
      retry_interval_(options.retry_interval),
      slow_write_(options.slow_write),
      on_failed_sync_(std::move(on_failed_sync)),
      policy_(options.tuning.fsync),
      last_sync_(real_now()),
      write_thread_([this] { run_writes(); }),
      sync_thread_([this] { run_syncs(); }) {}

AofWriter::~AofWriter() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  write_wanted_.notify_one();
  sync_wanted_.notify_one();
}

void AofWriter::enqueue(BatchPtr batch) {
  const std::lock_guard lock(mutex_);
  history_.extend(*batch);
  if (!log_) return;
  queue_.push_back(std::move(batch));
  update_congestion();
}

void AofWriter::write_soon() {
  std::unique_lock lock(mutex_);
  if (queue_.empty()) return;
  lock.unlock();
  write_wanted_.notify_one();
}

bool AofWriter::write_now(bool unless_syncing) {
  const std::unique_lock no_write(write_mutex_, std::try_to_lock);
  std::unique_lock lock(mutex_);
  if (queue_.empty()) return false;
  const bool is_quick =
      history_.end().offset - written_ <= kMostWrittenByCaller && real_now() >= slow_until_;
  const bool is_clear = no_write && is_quick && !log_->unsettled() && !write_error_ &&
                        !sync_error_ && !(unless_syncing && syncing_);
  lock.unlock();
  if (!is_clear) {
    write_wanted_.notify_one();
    return false;
  }
  std::ignore = write_queued();  // progress() reports it
  lock.lock();
  if (write_error_) announce();  // which starts the retries
  return true;
}

bool AofWriter::syncs_every_batch() const {
  const std::lock_guard lock(mutex_);
  return policy_ == FsyncPolicy::kAlways;
}

LogHistory AofWriter::history() const {
  const std::lock_guard lock(mutex_);
  return history_;
}

LogPosition AofWriter::end() const {
  const std::lock_guard lock(mutex_);
  return history_.end();
}

LogProgress AofWriter::progress() const {
  const std::lock_guard lock(mutex_);
  if (!relied_on_) return {.written = history_.end().offset, .stored = history_.end().offset};
  return {std::max(written_, stored_earlier_), synced_, stored(), failure_text()};
}

Offset AofWriter::stored() const {
  return std::max(stored_earlier_, policy_ == FsyncPolicy::kAlways ? synced_ : written_);
}

std::optional<std::string> AofWriter::failure_text() const {
  const std::optional<Error>& error = sync_error_ ? sync_error_ : write_error_;
  return error ? std::optional(error->message) : std::nullopt;
}

void AofWriter::observe(std::function<void()> observer) {
  const std::lock_guard lock(observer_mutex_);
  observer_ = std::move(observer);
}

void AofWriter::tell_observer() {
  const std::lock_guard lock(observer_mutex_);
  if (observer_) observer_();
}

void AofWriter::announce() {
  update_congestion();
  progress_changed_ = true;
  write_wanted_.notify_one();
  sync_wanted_.notify_one();
}

void AofWriter::update_congestion() {
  const Offset done = relied_on_ ? stored() : written_;
  congested_.store(log_ && history_.end().offset - done > kCongestedBytes,
                   std::memory_order_relaxed);
}

void AofWriter::request_sync() {
  const std::lock_guard lock(mutex_);
  sync_requested_ = history_.end().offset;
  sync_wanted_.notify_one();
}

void AofWriter::set_policy(FsyncPolicy policy) {
  const std::lock_guard lock(mutex_);
  stored_earlier_ = stored();
  policy_ = policy;
  announce();
}

void AofWriter::describe(StoreStatus& status) const {
  const std::lock_guard lock(mutex_);
  status.aof_bytes = relied_on_ ? log_->size() : 0;
  status.queued_bytes = log_ ? history_.end().offset - written_ : 0;
  status.syncing = syncing_;
  status.delayed_syncs = delayed_syncs_;
}

std::shared_ptr<AofLog> AofWriter::log() const {
  const std::lock_guard lock(mutex_);
  return log_;
}

void AofWriter::reset(const ExclusiveAccess& /*exclusive*/, LogHistory history,
                      std::shared_ptr<AofLog> log) {
  const std::lock_guard lock(mutex_);
  history_ = std::move(history);
  log_.swap(log);  // so that the old files are closed after the lock is released
  relied_on_ = log_ != nullptr;
  queue_.clear();
  written_ = synced_ = sync_requested_ = stored_earlier_ = history_.end().offset;
  const bool recovered = write_error_ || sync_error_;
  write_error_ = sync_error_ = std::nullopt;
  update_congestion();
  if (recovered) announce();
}

Status AofWriter::start_unlisted_log(const ExclusiveAccess& /*exclusive*/, AofFolder& folder) {
  AofPart part = EBB_TRY(AofLog::make_increment(folder, Offset{}));
  // Appends go on meanwhile, so the start is known only under the lock.
  const std::lock_guard lock(mutex_);
  EBB_CHECK(!log_);
  written_ = synced_ = history_.end().offset;
  part.segment = std::make_shared<Segment>(part.unnamed->file(), written_);
  log_ = std::make_shared<AofLog>(folder, std::vector{std::move(part)}, false);
  return {};
}

void AofWriter::rely_on_log() {
  const std::lock_guard lock(mutex_);
  stored_earlier_ = history_.end().offset;
  relied_on_ = true;
  announce();
}

void AofWriter::drop_log(const ExclusiveAccess& /*exclusive*/) {
  std::shared_ptr<AofLog> dropped;
  const std::lock_guard lock(mutex_);
  dropped.swap(log_);
  relied_on_ = false;
  queue_.clear();
  write_error_ = sync_error_ = std::nullopt;
  announce();
}

void AofWriter::sync_ahead() {
  sync_round();
  const std::lock_guard lock(mutex_);
  announce();
}

Status AofWriter::flush(const ExclusiveAccess& /*exclusive*/) {
  Status outcome = settle();
  if (outcome) {
    outcome = write_queued();
    const Status synced = sync_written();
    outcome = outcome ? synced : outcome;
  }
  const std::lock_guard lock(mutex_);
  announce();
  return outcome;
}

Status AofWriter::cut(const ExclusiveAccess& /*exclusive*/, LogPosition position) {
  std::unique_lock lock(mutex_);
  const Offset offset = position.offset;
  const auto first_dropped = std::ranges::find_if(
      queue_, [&](const BatchPtr& batch) { return batch->end().offset > offset; });
  if (!history_.contains(position) ||
      (first_dropped != queue_.end() && (*first_dropped)->offset < offset)) {
    return failure("cannot cut the log at offset {} of epoch {}: no batch of it ends there",
                   offset.bytes, position.epoch.counter);
  }
  const auto kept = static_cast<size_t>(first_dropped - queue_.begin());
  if (const std::shared_ptr<AofLog> log = log_) {
    const Offset in_files = std::min(offset, written_);
    lock.unlock();
    EBB_TRY(log->cut(in_files));
    lock.lock();
  }
  queue_.resize(kept);
  history_.cut(offset);
  for (Offset* mark : {&written_, &synced_, &sync_requested_, &stored_earlier_}) {
    *mark = std::min(*mark, offset);
  }
  update_congestion();
  lock.unlock();
  return settle();
}

void AofWriter::run_writes() {
  pthread_setname_np(pthread_self(), "ebb-aof-write");
  std::unique_lock lock(mutex_);
  while (true) {
    if (write_error_) {
      write_wanted_.wait_for(lock, retry_interval_, [&] { return stopping_ || progress_changed_; });
    } else {
      write_wanted_.wait(lock, [&] { return stopping_ || progress_changed_ || !queue_.empty(); });
    }
    if (stopping_) return;
    progress_changed_ = false;
    lock.unlock();
    write_round();
    tell_observer();
    lock.lock();
  }
}

void AofWriter::write_round() {
  {
    const std::lock_guard no_write(write_mutex_);
    if (const std::shared_ptr<AofLog> current = log(); !current || !current->unsettled()) {
      std::ignore = write_queued();  // progress() reports it
      return;
    }
  }
  const ExclusiveAccess exclusive(*this);
  if (settle()) std::ignore = write_queued();
}

Status AofWriter::settle() {
  const std::shared_ptr<AofLog> current = log();
  if (!current || !current->unsettled()) return {};
  Status settled = current->settle();
  if (!settled) {
    // The error does not say which step failed, and it may have been an fsync.
    on_failed_sync_();
    const std::lock_guard lock(mutex_);
    if (!write_error_) {
      announce();  // which starts the retries
    }
    set_error(write_error_, settled);
  }
  return settled;
}

Status AofWriter::write_queued() {
  std::unique_lock lock(mutex_);
  if (!log_) return {};
  const std::shared_ptr<Segment> segment = log_->active();
  const std::vector<BatchPtr> group = queue_;
  lock.unlock();
  const SteadyTime start = real_now();
  Status written = segment->append(group);
  const Status outcome = written ? segment->reserve() : written;
  const SteadyTime end = real_now();

  lock.lock();
  if (end - start > slow_write_) {
    slow_until_ = end + std::min(kLongestSlowSpell, (end - start) * kSlowWriteMemory);
  }
  set_error(write_error_, outcome);
  if (written && !group.empty()) {
    const bool was_all_synced = synced_ == written_;
    queue_.erase(queue_.begin(), queue_.begin() + std::ssize(group));
    written_ = group.back()->end().offset;
    update_congestion();
    if (was_all_synced || synced_ < sync_requested_) sync_wanted_.notify_one();
  }
  lock.unlock();  // the batches may be freed here
  return written;
}

bool AofWriter::sync_is_due(SteadyTime now) const {
  if (sync_error_) return now >= last_sync_ + retry_interval_;
  return log_ && synced_ < written_ &&
         (policy_ == FsyncPolicy::kAlways || synced_ < sync_requested_ ||
          (policy_ == FsyncPolicy::kEverySecond && now >= last_sync_ + sync_interval_));
}

void AofWriter::run_syncs() {
  pthread_setname_np(pthread_self(), "ebb-aof-sync");
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    if (sync_is_due(real_now())) {
      lock.unlock();
      sync_round();
      tell_observer();
      lock.lock();
    } else if (sync_error_) {
      sync_wanted_.wait_until(lock, last_sync_ + retry_interval_);
    } else if (log_ && synced_ < written_ && policy_ == FsyncPolicy::kEverySecond) {
      sync_wanted_.wait_until(lock, last_sync_ + sync_interval_);
    } else {
      sync_wanted_.wait(lock);
    }
  }
}

void AofWriter::sync_round() {
  const std::lock_guard no_sync(sync_mutex_);
  std::unique_lock lock(mutex_);
  const bool failed_before = sync_error_.has_value();
  lock.unlock();
  std::unique_lock no_write(write_mutex_, std::defer_lock);
  if (failed_before) {
    no_write.lock();  // as Segment::sync requires
  }
  std::ignore = sync_written();  // progress() reports it
}

Status AofWriter::sync_written() {
  std::unique_lock lock(mutex_);
  if (!log_ || (synced_ == written_ && !sync_error_)) return {};
  const std::shared_ptr<Segment> segment = log_->active();
  const Offset target = written_;
  last_sync_ = real_now();
  syncing_ = true;
  lock.unlock();
  Status synced = segment->sync();
  if (!synced) on_failed_sync_();

  lock.lock();
  syncing_ = false;
  delayed_syncs_ += real_now() - last_sync_ > 2 * sync_interval_ ? 1 : 0;
  set_error(sync_error_, synced);
  if (synced) {
    synced_ = target;
    update_congestion();
  }
  return synced;
}

void AofWriter::set_error(std::optional<Error>& slot, const Status& outcome) {
  if (outcome && !slot) return;
  const bool is_new = !outcome && (!slot || slot->message != outcome.error().message);
  slot = outcome ? std::nullopt : std::optional(outcome.error());
  if (is_new) {
    log_error("The AOF cannot be written: {}. Writes are refused until it can", slot->message);
  } else if (!write_error_ && !sync_error_) {
    log_info("The AOF can be written again");
  }
}

}  // namespace ebb
