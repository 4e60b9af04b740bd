#pragma once

#include <condition_variable>
#include <mutex>

#include "persistence/store/aof_writer.h"
#include "persistence/store/data_folder.h"
#include "persistence/store/folder_loader.h"
#include "persistence/store/store.h"

namespace ebb {

// The Store. folder_store.cc has its log and settings, folder_store_snapshots.cc its snapshots.
class FolderStore final : public Store {
 public:
  FolderStore(std::unique_ptr<DataFolder> folder, const Clock& clock, StoreOptions options);

  Result<LoadReport> load(LoadTarget& target, std::stop_token stop) override;
  Status close() override;

  void append(BatchPtr batch) override {
    enqueue(std::move(batch));
    write_soon();
  }
  void enqueue(BatchPtr batch) override { writer_.enqueue(std::move(batch)); }
  void write_soon() override { writer_.write_soon(); }
  bool write_now(bool unless_syncing) override { return writer_.write_now(unless_syncing); }
  bool syncs_every_batch() const override { return writer_.syncs_every_batch(); }
  bool congested() const override { return writer_.congested(); }
  LogHistory history() const override { return writer_.history(); }
  LogPosition end() const override { return writer_.end(); }
  LogProgress progress() const override { return writer_.progress(); }
  void observe(std::function<void()> observer) override { writer_.observe(std::move(observer)); }
  void request_sync() override { writer_.request_sync(); }
  Status flush() override;
  std::optional<Offset> first_offset() const override;
  Result<std::vector<BatchPtr>> read(Offset from, size_t max_bytes) override;
  Status cut(LogPosition position) override;

  void set_committed(Offset offset) override;
  Result<SnapshotPoint> save(SnapshotSource& source, std::stop_token stop) override;
  Result<SnapshotPoint> rewrite(SnapshotSource& source, std::stop_token stop) override;
  Status reload_snapshot(LoadTarget& target, std::stop_token stop) override;
  Result<std::unique_ptr<OutgoingSnapshot>> send_snapshot() override;
  Result<std::unique_ptr<IncomingSnapshot>> receive_snapshot() override;
  Status install(IncomingSnapshot& snapshot) override;
  Result<FilePtr> make_scratch_file() override { return folder_->make_scratch_file(); }

  Result<std::optional<std::string>> read_note(std::string_view name) override;
  Status write_note(std::string_view name, std::string_view contents) override;

  Status set_append_only(bool on) override;
  Status tune(const StoreTuning& tuning) override;
  StoreStatus status() const override;

 private:
  enum class Phase {
    kEmpty,  // nothing is loaded, so nothing may be saved
    kLoading,
    kReady,
    kClosed,
  };

  struct StoreState {
    StoreOptions options;
    Phase phase = Phase::kEmpty;
    AofState aof = AofState::kOff;
    uint64_t size_after_rewrite = 0;
    Offset committed;
    // Counts the times that the log was cut, replaced or switched off under a running snapshot.
    uint64_t generation = 0;
  };

  StoreState state() const;
  void update(const std::function<void(StoreState&)>& change);

  // These need `control_mutex_`.
  // Fails unless the data is loaded, and the log is still that of `generation`.
  Status check_unchanged(uint64_t generation) const;
  void mark_log_whole(FsyncPolicy policy);
  void adopt(const AofWriter::ExclusiveAccess& exclusive, LogHistory history,
             std::shared_ptr<AofLog> log);
  Status install_as_aof(LogHistory history, AofPart snapshot, AofPart batches);

  Result<LogHistory> history_at(LogPosition position) const;
  Status wait_for_commit(Offset offset, uint64_t generation, const std::stop_token& stop);
  Result<SnapshotPoint> rewrite_log(AofLog& log, SnapshotSource& source, uint64_t generation,
                                    const std::stop_token& stop);
  Status rotate_at(AofLog& log, Offset snapshot_offset, uint64_t generation);

  const std::unique_ptr<DataFolder> folder_;
  const Clock& clock_;
  LoadMeter meter_;

  // Held while files are replaced, but never while the engine is waited for.
  std::mutex control_mutex_;
  std::mutex rewrite_mutex_;
  mutable std::mutex state_mutex_;
  std::condition_variable_any state_changed_;
  StoreState state_;

  AofWriter writer_;
};

}  // namespace ebb
