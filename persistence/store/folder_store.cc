#include "persistence/store/folder_store.h"

#include <algorithm>
#include <utility>

#include "persistence/common/errors.h"
#include "persistence/common/logging.h"

namespace ebb {
namespace {

std::string note_file_name(std::string_view name) {
  return fmt::format("ebb-{}.note", name);
}

}  // namespace

Result<std::unique_ptr<Store>> Store::open(FileSystem& files, const Clock& clock,
                                           StoreOptions options) {
  std::unique_ptr<DataFolder> folder = EBB_TRY(DataFolder::lock(files, options));
  EBB_TRY(folder->root().remove_temporaries());
  EBB_TRY(folder->aof().recover());
  return std::make_unique<FolderStore>(std::move(folder), clock, std::move(options));
}

FolderStore::FolderStore(std::unique_ptr<DataFolder> folder, const Clock& clock,
                         StoreOptions options)
    : folder_(std::move(folder)),
      clock_(clock),
      state_{.options = std::move(options)},
      writer_(state_.options, [this] { folder_->whole_mark().note_failed_sync(); }) {
  state_.aof = state_.options.append_only ? AofState::kOn : AofState::kOff;
}

FolderStore::StoreState FolderStore::state() const {
  const std::lock_guard lock(state_mutex_);
  return state_;
}

void FolderStore::update(const std::function<void(StoreState&)>& change) {
  const std::lock_guard lock(state_mutex_);
  change(state_);
  state_changed_.notify_all();
}

Result<LoadReport> FolderStore::load(LoadTarget& target, std::stop_token stop) {
  std::unique_lock control(control_mutex_);
  {
    const AofWriter::ExclusiveAccess exclusive(writer_);
    if (state().aof == AofState::kOn) EBB_TRY(writer_.flush(exclusive));
    update([](StoreState& state) {
      state.phase = Phase::kLoading;
      ++state.generation;
    });
    writer_.reset(exclusive, writer_.history(), nullptr);
  }
  StoreOptions options = state().options;
  options.append_only = state().aof == AofState::kOn;
  control.unlock();
  auto loaded =
      FolderLoader(target, clock_, meter_, std::move(stop)).load_folder(*folder_, options);

  control.lock();
  if (!loaded) {
    writer_.reset(AofWriter::ExclusiveAccess(writer_), {}, nullptr);
    update([](StoreState& state) { state.phase = Phase::kEmpty; });
    return std::unexpected(loaded.error());
  }
  if (loaded->log) mark_log_whole(state().options.tuning.fsync);
  adopt(AofWriter::ExclusiveAccess(writer_), loaded->report.history, loaded->log);
  return loaded->report;
}

void FolderStore::mark_log_whole(FsyncPolicy policy) {
  WholeMark& mark = folder_->whole_mark();
  const Status marked = policy == FsyncPolicy::kAlways ? mark.set_always() : mark.set_this_boot();
  if (!marked) {
    log_warning("After a crash the AOF will not count as whole: {}", marked.error().message);
  }
}

void FolderStore::adopt(const AofWriter::ExclusiveAccess& exclusive, LogHistory history,
                        std::shared_ptr<AofLog> log) {
  const uint64_t size = log ? log->size() : 0;
  writer_.reset(exclusive, std::move(history), std::move(log));
  update([&](StoreState& state) {
    state.phase = Phase::kReady;
    state.size_after_rewrite = size;
    state.committed = {};
    ++state.generation;
  });
}

Status FolderStore::close() {
  const std::lock_guard control(control_mutex_);
  const StoreState before = state();
  update([](StoreState& state) {
    state.phase = Phase::kClosed;
    ++state.generation;
  });
  if (before.phase != Phase::kReady || before.aof != AofState::kOn) return {};
  const AofWriter::ExclusiveAccess exclusive(writer_);
  EBB_TRY(writer_.flush(exclusive));
  EBB_TRY(writer_.log()->active()->trim());
  return folder_->whole_mark().set_closed(writer_.end());
}

Status FolderStore::flush() {
  writer_.sync_ahead();
  return writer_.flush(AofWriter::ExclusiveAccess(writer_));
}

std::optional<Offset> FolderStore::first_offset() const {
  const std::shared_ptr<AofLog> log = writer_.log();
  const std::lock_guard lock(state_mutex_);
  return log && state_.aof == AofState::kOn ? std::optional(log->first_offset()) : std::nullopt;
}

Result<std::vector<BatchPtr>> FolderStore::read(Offset from, size_t max_bytes) {
  const std::shared_ptr<AofLog> log = writer_.log();
  return log ? log->read(from, max_bytes) : failure("the AOF is off");
}

Status FolderStore::cut(LogPosition position) {
  const std::lock_guard control(control_mutex_);
  const std::shared_ptr<AofLog> log = writer_.log();
  if (position == writer_.end() && !(log && log->unsettled())) return {};
  const AofWriter::ExclusiveAccess exclusive(writer_);
  update([&](StoreState& state) {
    state.committed = std::min(state.committed, position.offset);
    ++state.generation;
  });
  if (state().aof != AofState::kOn) {
    writer_.drop_log(exclusive);  // of the rewrite that this calls off
  }
  return writer_.cut(exclusive, position);
}

Result<std::optional<std::string>> FolderStore::read_note(std::string_view name) {
  return folder_->root().read(note_file_name(name));
}

Status FolderStore::write_note(std::string_view name, std::string_view contents) {
  return folder_->root().replace(note_file_name(name), contents);
}

Status FolderStore::set_append_only(bool on) {
  const std::lock_guard control(control_mutex_);
  const StoreState before = state();
  if (on == (before.aof != AofState::kOff)) return {};
  if (before.phase != Phase::kReady) {
    return failure("appendonly cannot be changed until the data is loaded");
  }
  // Neither the AOF that is left behind nor the one to come has all of this process's batches.
  EBB_TRY(folder_->whole_mark().clear());
  if (on) {
    update([](StoreState& state) { state.aof = AofState::kStarting; });
    return {};
  }
  const AofWriter::ExclusiveAccess exclusive(writer_);
  if (const Status flushed = writer_.flush(exclusive); !flushed) {
    log_warning("The AOF lacks its last batches: {}", flushed.error().message);
  }
  writer_.drop_log(exclusive);
  update([](StoreState& state) {
    state.aof = AofState::kOff;
    ++state.generation;
  });
  return {};
}

Status FolderStore::tune(const StoreTuning& tuning) {
  std::unique_lock control(control_mutex_, std::defer_lock);
  if (state().options.tuning.fsync == FsyncPolicy::kAlways &&
      tuning.fsync != FsyncPolicy::kAlways) {
    control.lock();
    using enum WholeMark::Kind;
    const bool was_whole = folder_->whole_mark().read({}).value_or(kNone) != kNone;
    EBB_TRY(folder_->whole_mark().clear());
    if (was_whole && state().phase == Phase::kReady && !writer_.progress().failure) {
      mark_log_whole(tuning.fsync);
    }
  }
  update([&](StoreState& state) { state.options.tuning = tuning; });
  writer_.set_policy(tuning.fsync);
  return {};
}

StoreStatus FolderStore::status() const {
  StoreStatus status{.loading = meter_.loading,
                     .load_started = meter_.started,
                     .load_total_bytes = meter_.total_bytes,
                     .loaded_bytes = meter_.loaded_bytes};
  writer_.describe(status);
  const std::lock_guard lock(state_mutex_);
  status.aof = state_.aof;
  status.aof_bytes_after_rewrite = state_.size_after_rewrite;
  return status;
}

}  // namespace ebb
