#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "persistence/files/file_system.h"
#include "persistence/log/batch.h"

namespace ebb {

// One file of consecutive batches, with a sparse index from log offsets to file positions.
//
// One thread at a time may change it, and one more may `sync` it; `cut` excludes both. Any thread
// may use the rest.
class Segment {
 public:
  // The batch at `start` will stand at `position` in the file.
  Segment(FilePtr file, Offset start, uint64_t position = 0);

  Offset start() const { return start_; }
  Offset end() const;
  uint64_t size() const;

  // Takes note of a batch that is already in the file, and ends at `position`.
  void found(const Batch& batch, uint64_t position);
  // All or none count as written. After a failure, append the same batches again, or `trim`.
  [[nodiscard]] Status append(std::span<const BatchPtr> batches);
  // Keeps some disk space in hand, so that a full disk shows before an append fails.
  [[nodiscard]] Status reserve();

  // Makes durable what was appended before the call. After a failure, the next call first reads
  // back, verifies and writes again all that is not known to be durable; no append may run then.
  [[nodiscard]] Status sync();

  // The batches from `from` on, until they hold `max_bytes`.
  Result<std::vector<BatchPtr>> read(Offset from, size_t max_bytes) const;

  // Forgets the batches from `offset` on. They stay in the file until `trim`.
  [[nodiscard]] Status cut(Offset offset);
  // Ends the file after the last batch, giving up reserved space. It then needs a `sync`.
  [[nodiscard]] Status trim();

 private:
  struct Place {
    Offset offset;
    uint64_t position = 0;
  };
  // Given each batch and its position. Returns whether to go on.
  using Visitor = std::function<bool(BatchPtr batch, uint64_t position)>;

  void advance(const Batch& batch, uint64_t position);
  Status scan(Offset from, const Visitor& visit) const;
  Status write_again(Place from, Place to);

  const FilePtr file_;
  const Offset start_;

  mutable std::mutex mutex_;
  std::vector<Place> index_;  // never empty
  Place end_;

  std::string buffer_;
  uint64_t reserved_ = 0;
  Place synced_;
  bool sync_failed_ = false;
};

}  // namespace ebb
