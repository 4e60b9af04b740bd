#pragma once

#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/dataset/dataset.h"
#include "persistence/log/history.h"

// The two ends of a full sync. Each keeps its bytes in temporary files, which go when it does.
// Every call may wait for the disk.
namespace ebb {

// A snapshot that spills to a file, so that a slow replica cannot slow the engine. One thread runs
// `produce` while others read behind it.
class OutgoingSnapshot {
 public:
  virtual ~OutgoingSnapshot() = default;

  // Call it once. Its failure is also that of the calls below.
  [[nodiscard]] virtual Status produce(SnapshotSource& source, std::stop_token stop) = 0;
  // Waits until the snapshot has started. The log from this point on goes alongside it.
  virtual Result<SnapshotPoint> point(std::stop_token stop) = 0;
  // Waits for up to `max_bytes` of the RDB file, from `position` on. Empty at its end.
  virtual Result<std::string> read(uint64_t position, size_t max_bytes, std::stop_token stop) = 0;
  // The size of the file so far.
  virtual uint64_t size() = 0;
};

// A snapshot on its way in, with the batches that follow it. The folder's data is untouched until
// Store::install. `spool` may run on one thread while the other calls run on another.
class IncomingSnapshot {
 public:
  virtual ~IncomingSnapshot() = default;

  // Adds the next bytes of the RDB file.
  [[nodiscard]] virtual Status write(std::string_view bytes) = 0;
  // Adds the next batch. The first one starts at the snapshot's position.
  [[nodiscard]] virtual Status spool(const BatchPtr& batch) = 0;
  // Verifies the whole RDB file and syncs it. Returns the log's history up to the snapshot.
  virtual Result<LogHistory> finish() = 0;

  // These two work after `finish`, both before and after the install.

  // Runs a whole load on `target`, of the snapshot without the spooled batches.
  [[nodiscard]] virtual Status load(LoadTarget& target, std::stop_token stop) = 0;
  // As Store::read, of the spooled batches.
  virtual Result<std::vector<BatchPtr>> read_spooled(Offset from, size_t max_bytes) = 0;
};

}  // namespace ebb
