#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "persistence/aof/aof_folder.h"

namespace ebb {

// The files of an AOF that is being appended to. Thread-safe, but `rotate` and `cut` need the
// caller to hold off appends and syncs.
//
// When a change to the manifest fails, it is unknown which one a restart would find. The log is
// then unsettled: nothing may be appended until `settle` has made the disk agree with memory.
class AofLog {
 public:
  // The last part has a segment. If not `listed`, no manifest is written until `rebase`.
  AofLog(AofFolder& folder, std::vector<AofPart> parts, bool listed);
  // An empty incremental file, as yet unnamed.
  static Result<AofPart> make_increment(AofFolder& folder, Offset start);

  std::shared_ptr<Segment> active() const;
  Offset first_offset() const;
  uint64_t size() const;
  // As Store::read.
  Result<std::vector<BatchPtr>> read(Offset from, size_t max_bytes) const;

  // Starts a new active file, unless the present one is empty. The present one must be synced.
  [[nodiscard]] Status rotate();
  // Copies the batches from `from` up to the active file, for `rebase`.
  Result<AofPart> make_bridge(Offset from) const;
  // Replaces all before the active file by a synced snapshot and the bridge from its position.
  [[nodiscard]] Status rebase(TemporaryPtr snapshot, AofPart bridge);
  // Drops the batches from `offset` on. If it succeeds, the log is unsettled.
  [[nodiscard]] Status cut(Offset offset);

  // Call this after a failure to replace the manifest from outside this class.
  void unsettle() { unsettled_ = manifest_stale_ = true; }
  bool unsettled() const { return unsettled_; }
  // Needs the caller to hold off appends and syncs.
  [[nodiscard]] Status settle();

 private:
  std::vector<AofPart> parts() const;
  // Makes `parts` the log, once the manifest lists them.
  Status change_to(std::vector<AofPart> parts, bool listed);

  AofFolder& folder_;
  std::mutex change_mutex_;  // held across disk calls
  bool listed_;
  std::atomic<bool> unsettled_ = false;
  std::atomic<bool> manifest_stale_ = false;

  mutable std::mutex parts_mutex_;
  std::vector<AofPart> parts_;
};

}  // namespace ebb
