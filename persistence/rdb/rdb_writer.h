#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "persistence/dataset/dataset.h"
#include "persistence/files/file_system.h"
#include "persistence/log/history.h"
#include "persistence/rdb/encoder.h"

namespace ebb {

// Writes a snapshot to a file as RDB.
class RdbWriter final : public SnapshotSink {
 public:
  struct Parameters {
    bool compress = true;
    // Whether the caller will sync the file, so that writing to disk had better start early.
    bool durable = true;
    // Gives the log's history up to the snapshot's point.
    std::function<Result<LogHistory>(const SnapshotPoint& point)> history_at;
    // Optional. Told the file's size each time it grows.
    std::function<void(uint64_t size)> on_written;
  };

  RdbWriter(File& file, Parameters options);

  Status start(const SnapshotPoint& point) override;
  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;
  // Ends the file, without syncing it. Returns the point given to `start`.
  Result<SnapshotPoint> finish();

 private:
  void put_aux(std::string_view name, std::string_view value);
  void write_out(std::string_view bytes);

  File& file_;
  const Parameters options_;
  rdb::Encoder encoder_;
  std::optional<SnapshotPoint> point_;
  std::optional<uint32_t> database_;
  Status status_;  // of the first write that failed
  uint64_t checksum_ = 0;
  uint64_t size_ = 0;
  uint64_t written_behind_ = 0;
};

}  // namespace ebb
