#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "replication/core/log/local_data.h"

namespace ebb::replication {

// The receiving end of one full sync. The folder keeps its old data until the install, so dropping
// this object before then loses nothing.
class FullSync : public std::enable_shared_from_this<FullSync> {
 public:
  // The install waits for the log up to `must_reach`. A snapshot may stand before batches that this
  // node holds and has acknowledged, and it must not be without them for a moment.
  FullSync(Context& context, LocalData& data, const SnapshotStart& start, Offset must_reach);
  ~FullSync();

  // For flow control.
  uint64_t bytes_written() const { return bytes_written_; }
  Offset spooled() const { return spooled_; }
  bool installed() const { return stage_ == Stage::kInstalled; }
  // The batches that arrived during the install, which the log takes next.
  const Batches& held() const { return held_; }

  void receive(std::string bytes);
  void receive(BatchPtr batch);
  [[nodiscard]] Status advance();

 private:
  enum class Stage { kReceiving, kReceived, kInstalling, kInstalled };

  // A callback that records a failure, or else calls `on_success(*this)` if this still exists.
  template <typename OnSuccess>
  Then<Status> checked(OnSuccess on_success);

  Context& context_;
  LocalData& data_;
  SnapshotStart start_;
  Offset must_reach_;
  Stage stage_ = Stage::kReceiving;
  Status fault_;
  uint64_t bytes_written_ = 0;
  Offset received_;
  Offset spooled_;
  Batches held_;
};

}  // namespace ebb::replication
