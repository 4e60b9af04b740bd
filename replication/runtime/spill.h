#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "persistence/files/file_system.h"
#include "replication/core/world.h"

namespace ebb::replication {

// A run of batches in a file without a name, for readers that have fallen behind the backlog. It
// does not depend on the AOF, which may be off or be rewritten meanwhile. For one thread.
class Spill {
 public:
  Spill(FileSystem& files, std::string path, uint64_t max_bytes)
      : files_(files), path_(std::move(path)), max_bytes_(max_bytes) {}

  // A batch that does not follow the last, or finds no room, starts a new run.
  [[nodiscard]] Status add(BatchPtr batch);
  // Some batches from `from` on. None unless one that is held starts there.
  Result<Batches> read(Offset from);
  void clear();

 private:
  // Batches that were written together, and are read together.
  struct Segment {
    Offset start;
    uint64_t position = 0;
    uint64_t size = 0;
  };

  [[nodiscard]] Status write_pending();
  Result<Batches> read_segment(const Segment& segment);

  FileSystem& files_;
  std::string path_;
  uint64_t max_bytes_;
  FilePtr file_;
  uint64_t file_size_ = 0;
  std::vector<Segment> segments_;
  Batches pending_;
  Offset end_;
};

}  // namespace ebb::replication
