#pragma once

#include <condition_variable>
#include <cstdint>
#include <future>
#include <mutex>

#include "persistence/files/file_system.h"
#include "persistence/log/history.h"

namespace ebb {

// Verifies the snapshot of a full sync. A large one is read on another thread while it is still
// arriving, so that the verdict comes soon after its last byte. One thread makes all the calls.
class SnapshotCheck {
 public:
  explicit SnapshotCheck(FilePtr file) : file_(std::move(file)) {}
  ~SnapshotCheck();

  void grown_to(uint64_t size);
  // The file is whole. Returns the log's history up to the snapshot.
  Result<LogHistory> finish();

 private:
  enum class Stage : uint8_t { kGrowing, kWhole, kAbandoned };

  Result<LogHistory> read_through();
  void update(uint64_t size, Stage stage);

  const FilePtr file_;
  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t size_ = 0;
  Stage stage_ = Stage::kGrowing;
  std::future<Result<LogHistory>> verdict_;  // last, as destroying it joins the thread
};

}  // namespace ebb
