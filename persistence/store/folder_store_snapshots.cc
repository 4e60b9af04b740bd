#include <algorithm>
#include <utility>

#include "persistence/common/errors.h"
#include "persistence/rdb/rdb_writer.h"
#include "persistence/store/folder_store.h"
#include "persistence/store/spill.h"

namespace ebb {
namespace {

Result<SnapshotPoint> write_synced_snapshot(File& file, SnapshotSource& source,
                                            RdbWriter::Parameters options,
                                            const std::stop_token& stop) {
  RdbWriter writer(file, std::move(options));
  EBB_TRY(source.produce(writer, stop));
  SnapshotPoint point = EBB_TRY(writer.finish());
  EBB_TRY(file.sync());
  return point;
}

}  // namespace

void FolderStore::set_committed(Offset offset) {
  const std::lock_guard lock(state_mutex_);
  state_.committed = std::max(state_.committed, offset);
  state_changed_.notify_all();
}

Status FolderStore::check_unchanged(uint64_t generation) const {
  const std::lock_guard lock(state_mutex_);
  if (state_.phase != Phase::kReady) return cancelled("the data is not loaded");
  if (state_.generation != generation) {
    return cancelled("the log was cut, replaced or switched off meanwhile");
  }
  return {};
}

Status FolderStore::wait_for_commit(Offset offset, uint64_t generation,
                                    const std::stop_token& stop) {
  std::unique_lock lock(state_mutex_);
  if (!state_changed_.wait_for(lock, stop, state_.options.commit_timeout, [&] {
        return state_.committed >= offset || state_.generation != generation;
      })) {
    return cancelled(stop.stop_requested() ? "it was stopped" : "the log is not being committed");
  }
  return {};
}

Result<LogHistory> FolderStore::history_at(LogPosition position) const {
  LogHistory history = writer_.history();
  if (!history.contains(position)) return cancelled("the data in memory is not that of the log");
  history.cut(position.offset);
  return history;
}

Result<SnapshotPoint> FolderStore::save(SnapshotSource& source, std::stop_token stop) {
  const StoreState before = state();
  EBB_TRY(check_unchanged(before.generation));
  const TemporaryPtr snapshot = EBB_TRY(folder_->root().make_temporary());
  SnapshotPoint point = EBB_TRY(write_synced_snapshot(
      *snapshot->file(), source,
      {.compress = before.options.tuning.compress,
       .history_at = [this](const SnapshotPoint& at) { return history_at(at.position); }},
      stop));
  // A change to the log cancels a rewrite, but a save stays valid for as long as the log contains
  // its position.
  while (true) {
    const uint64_t generation = state().generation;
    EBB_TRY(history_at(point.position));
    EBB_TRY(wait_for_commit(point.position.offset, generation, stop));
    const std::lock_guard control(control_mutex_);
    if (const StoreState now = state(); now.generation == generation) {
      EBB_TRY(check_unchanged(generation));
      EBB_TRY(history_at(point.position));
      EBB_TRY(folder_->root().publish(*snapshot, now.options.tuning.snapshot_name));
      return point;
    }
  }
}

Result<SnapshotPoint> FolderStore::rewrite(SnapshotSource& source, std::stop_token stop) {
  const std::lock_guard only_rewrite(rewrite_mutex_);
  std::unique_lock control(control_mutex_);
  const StoreState before = state();
  EBB_TRY(check_unchanged(before.generation));
  if (before.aof != AofState::kOn) {
    EBB_TRY(writer_.start_unlisted_log(AofWriter::ExclusiveAccess(writer_), folder_->aof()));
  }
  const std::shared_ptr<AofLog> log = writer_.log();
  control.unlock();
  Result<SnapshotPoint> point = rewrite_log(*log, source, before.generation, stop);

  control.lock();
  if (state().aof != AofState::kOn && writer_.log() == log) {
    writer_.drop_log(AofWriter::ExclusiveAccess(writer_));
  }
  return point;
}

Result<SnapshotPoint> FolderStore::rewrite_log(AofLog& log, SnapshotSource& source,
                                               uint64_t generation, const std::stop_token& stop) {
  // A replica applies only what is committed, and its snapshot must not precede the log's files.
  EBB_TRY(wait_for_commit(log.first_offset(), generation, stop));
  const TemporaryPtr snapshot = EBB_TRY(folder_->aof().make_temporary());
  writer_.sync_ahead();
  const auto start = [&](const SnapshotPoint& at) -> Result<LogHistory> {
    LogHistory history = EBB_TRY(history_at(at.position));
    EBB_TRY(rotate_at(log, at.position.offset, generation));
    return history;
  };
  SnapshotPoint point = EBB_TRY(write_synced_snapshot(
      *snapshot->file(), source, {.compress = state().options.tuning.compress, .history_at = start},
      stop));
  Result<AofPart> bridge = log.make_bridge(point.position.offset);
  if (bridge) EBB_TRY(wait_for_commit(point.position.offset, generation, stop));

  const std::lock_guard control(control_mutex_);
  EBB_TRY(check_unchanged(generation));
  if (const Status rebased = log.rebase(snapshot, EBB_TRY(std::move(bridge))); !rebased) {
    std::ignore = flush();  // settles the manifest, or has the writer keep trying
    return std::unexpected(rebased.error());
  }
  if (state().aof == AofState::kStarting) writer_.rely_on_log();
  update([&](StoreState& state) {
    state.aof = state.aof == AofState::kOff ? AofState::kOff : AofState::kOn;
    state.size_after_rewrite = log.size();
  });
  return point;
}

// The log may be past the snapshot by now. The batches in between are copied to a bridge file.
Status FolderStore::rotate_at(AofLog& log, Offset snapshot_offset, uint64_t generation) {
  const std::lock_guard control(control_mutex_);
  EBB_TRY(check_unchanged(generation));
  if (snapshot_offset < log.first_offset()) {
    return cancelled("the data in memory is still behind the log's files");
  }
  const AofWriter::ExclusiveAccess exclusive(writer_);
  EBB_TRY(writer_.flush(exclusive));
  return log.rotate();
}

Status FolderStore::reload_snapshot(LoadTarget& target, std::stop_token stop) {
  const std::vector<ReplayInput> inputs =
      EBB_TRY(folder_->find_snapshot(state().options.tuning.snapshot_name));
  if (inputs.empty()) return failure("there is no snapshot file");
  // The file is verified before the data is emptied, since loading a damaged or stale file would
  // lose the data.
  DiscardingTarget nowhere;
  const Replayed checked = EBB_TRY(replay(inputs, nowhere, {}));
  if (checked.flaw) return damaged("{}", checked.flaw->description);
  if (checked.history.end() != writer_.end()) {
    return failure("{} does not hold the latest data", inputs.front().path);
  }
  EBB_TRY(FolderLoader(target, clock_, meter_, std::move(stop)).load_snapshot(inputs));
  return {};
}

Result<std::unique_ptr<OutgoingSnapshot>> FolderStore::send_snapshot() {
  RdbWriter::Parameters options{
      .compress = state().options.tuning.compress,
      .history_at = [this](const SnapshotPoint& at) { return history_at(at.position); }};
  return std::make_unique<OutgoingSpill>(EBB_TRY(make_scratch_file()), std::move(options));
}

Result<std::unique_ptr<IncomingSnapshot>> FolderStore::receive_snapshot() {
  // The files are made in the folder where they will stay, since the AOF's folder may be a volume
  // of its own and a rename cannot cross volumes.
  const auto make_file = [&] {
    return state().aof == AofState::kOn ? folder_->aof().make_temporary()
                                        : folder_->root().make_temporary();
  };
  TemporaryPtr snapshot = EBB_TRY(make_file());
  TemporaryPtr batches = EBB_TRY(make_file());
  return std::make_unique<IncomingSpill>(std::move(snapshot), std::move(batches), clock_, meter_);
}

Status FolderStore::install(IncomingSnapshot& snapshot) {
  auto [history, base, batches] = EBB_TRY(dynamic_cast<IncomingSpill&>(snapshot).seal());
  const std::lock_guard control(control_mutex_);
  const StoreState before = state();
  if (before.phase == Phase::kClosed) return cancelled("the store is closed");
  if (before.aof == AofState::kOn) {
    return install_as_aof(std::move(history), std::move(base), std::move(batches));
  }
  EBB_TRY(folder_->root().publish(*base.unnamed, before.options.tuning.snapshot_name));
  adopt(AofWriter::ExclusiveAccess(writer_), std::move(history), nullptr);
  return {};
}

Status FolderStore::install_as_aof(LogHistory history, AofPart snapshot, AofPart batches) {
  AofFolder& folder = folder_->aof();
  snapshot.entry = folder.next_base();
  batches.entry = folder.next_increment();
  std::vector<AofPart> parts{std::move(snapshot), std::move(batches)};
  const std::shared_ptr<AofLog> old = writer_.log();
  {
    const AofWriter::ExclusiveAccess exclusive(writer_);
    if (const Status published = folder.publish(parts); !published) {
      if (old) {
        old->unsettle();
        std::ignore =
            writer_.flush(exclusive);  // settles the manifest, or has the writer keep trying
      }
      return published;
    }
    adopt(exclusive, std::move(history), std::make_shared<AofLog>(folder, parts, true));
  }
  folder.remove_others(parts);
  return {};
}

}  // namespace ebb
