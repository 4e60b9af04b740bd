#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "persistence/files/file_system.h"
#include "replication/core/world.h"

namespace ebb::replication {

// A run of batches in a temporary file, for readers that have fallen behind the backlog. It
// does not depend on the AOF, which may be off or be rewritten meanwhile. For one thread.
class Spill {
 public:
  // `folder` is where `make_file` puts its files, and is named in the log.
  Spill(std::string folder, std::function<Result<FilePtr>()> make_file, uint64_t max_bytes)
      : folder_(std::move(folder)), make_file_(std::move(make_file)), max_bytes_(max_bytes) {}

  // A batch that does not follow the last, or finds no room, gives up the run and starts another.
  void add(BatchPtr batch);
  // Some batches from `from` on. None unless one that is held starts there.
  Batches read(Offset from);
  // Why a run was last given up, if one was since `clear`.
  const std::optional<std::string>& loss() const { return loss_; }
  void clear();

 private:
  // Batches that were written together, and are read together.
  struct Segment {
    Offset start;
    uint64_t position = 0;
    uint64_t size = 0;
  };

  void give_up(std::string cause);
  [[nodiscard]] Status write_pending();
  Result<Batches> read_segment(const Segment& segment);

  std::string folder_;
  std::function<Result<FilePtr>()> make_file_;
  uint64_t max_bytes_;
  FilePtr file_;
  uint64_t file_size_ = 0;
  std::vector<Segment> segments_;
  Batches pending_;
  Offset end_;
  std::optional<std::string> loss_;
};

}  // namespace ebb::replication
