#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "persistence/aof/segment.h"
#include "persistence/files/folder.h"
#include "persistence/rdb/rdb_writer.h"
#include "persistence/store/folder_loader.h"
#include "persistence/store/snapshot_check.h"
#include "persistence/store/transfer.h"

// The temporary files behind the two ends of a full sync.
namespace ebb {

class OutgoingSpill final : public OutgoingSnapshot {
 public:
  OutgoingSpill(FilePtr file, RdbWriter::Parameters options);

  Status produce(SnapshotSource& source, std::stop_token stop) override;
  Result<SnapshotPoint> point(std::stop_token stop) override;
  Result<std::string> read(uint64_t position, size_t max_bytes, std::stop_token stop) override;
  uint64_t size() override;

 private:
  Status write_snapshot(SnapshotSource& source, const std::stop_token& stop);
  void update(const std::function<void()>& change);
  // Fails on `stop`, or if the snapshot does.
  Status wait(std::unique_lock<std::mutex>& lock, const std::stop_token& stop,
              const std::function<bool()>& ready);

  const FilePtr file_;
  const RdbWriter::Parameters options_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::optional<SnapshotPoint> point_;
  uint64_t size_ = 0;
  std::optional<Status> outcome_;
};

class IncomingSpill final : public IncomingSnapshot {
 public:
  // What Store::install puts in place. Both files are synced.
  struct Contents {
    LogHistory history;  // up to the last spooled batch
    AofPart snapshot;
    AofPart batches;
  };

  IncomingSpill(TemporaryPtr snapshot, TemporaryPtr batches, const Clock& clock, LoadMeter& meter);

  Status write(std::string_view bytes) override;
  Status spool(const BatchPtr& batch) override;
  Result<LogHistory> finish() override;
  Status load(LoadTarget& target, std::stop_token stop) override;
  Result<std::vector<BatchPtr>> read_spooled(Offset from, size_t max_bytes) override;

  Result<Contents> seal();

 private:
  const TemporaryPtr snapshot_;
  const TemporaryPtr batches_;
  const Clock& clock_;
  LoadMeter& meter_;
  SnapshotCheck check_{snapshot_->file()};
  uint64_t size_ = 0;
  uint64_t written_behind_ = 0;

  std::mutex mutex_;
  std::optional<LogHistory> history_;  // of the snapshot, once finished
  std::shared_ptr<Segment> spool_;     // once its start is known
  std::vector<EpochStart> spooled_epochs_;
};

}  // namespace ebb
