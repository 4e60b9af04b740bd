#pragma once

#include <cstdint>
#include <mutex>
#include <string>

#include "persistence/aof/aof_folder.h"
#include "persistence/log/position.h"

namespace ebb {

// The small file beside the manifest that says whether the log is known to hold every batch that
// was reported as stored. docs/formats.md lists its contents. Thread-safe.
class WholeMark {
 public:
  enum class Kind { kNone, kAlways, kClosed, kThisBoot };

  WholeMark(AofFolder& aof, std::string name);

  const std::string& name() const { return name_; }
  // The kind of mark that is valid for a log that ends at `end`.
  Result<Kind> read(LogPosition end) const;
  // The offset at which the log was closed cleanly, or zero if it was not.
  Result<uint64_t> closed_offset() const;

  // Marks the log as whole wherever it comes to end, which is true under FsyncPolicy::kAlways.
  [[nodiscard]] Status set_always();
  // Marks the log as whole wherever it comes to end, for as long as the page cache lasts. The mark
  // is renewed when the manifest changes. There must be no other mark.
  [[nodiscard]] Status set_this_boot();
  [[nodiscard]] Status set_closed(LogPosition end);
  // Removes the mark, which needs no disk space.
  [[nodiscard]] Status clear();
  // Takes back `set_this_boot`, since after a failed fsync the cache may drop what it holds.
  void note_failed_sync();

 private:
  enum class BootMark {
    kAbsent,
    kKept,
    kWithdrawn,  // but it may still be there
  };

  Result<std::string> boot_text() const;
  Status write_boot_text();
  void follow_manifest();

  AofFolder& aof_;
  const std::string name_;
  std::mutex mutex_;
  BootMark boot_mark_ = BootMark::kAbsent;
};

}  // namespace ebb
