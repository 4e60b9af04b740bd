#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "persistence/log/position.h"

namespace ebb {

// Remembers which keys the uncommitted batches have changed, and works out from a command's lookups
// how far the log must be committed before its reply goes out. It may err only by waiting too long.
//
// A batch is named by the offset just past its start. The log commits whole batches, so the commit
// offset reaches that name exactly when the batch is committed.
//
// The table has a fixed size and is never swept. A slot holds the latest batch that changed one of
// its keys and a small Bloom filter of those keys, and is empty once that batch is committed.
class UncommittedKeys {
 public:
  // A reply with this dependency waits for all that has been logged by the end of the turn.
  static constexpr Offset kEverything{std::numeric_limits<uint64_t>::max()};

  // The log calls these three, and never within a command.

  // The role changes, with the log ending at `end`. Every reply will wait for the next batch.
  void restart(Offset end);
  // The pending batch now ends at `end`. If it was committed at once, call `commit` first.
  void seal(Offset end);
  void commit(Offset offset) { committed_ = std::max(committed_, offset); }

  // These record what the pending batch changes. `hash` is the key's.
  void change(uint32_t database, uint64_t hash) {
    if (recording_) record(database, hash);
  }
  void change_everything() { barrier_ = pending_; }

  // These work out what the running command's reply depends on.
  void begin_command() { dependency_ = {}; }
  void look_up(uint32_t database, uint64_t hash) {
    if (latest_change_ > committed_) depend_on(database, hash);
  }
  void depend_on_everything() { dependency_ = kEverything; }
  // The offset may lie beyond the end of the log, and then stands for that end.
  Offset dependency() const { return recording_ ? std::max(dependency_, barrier_) : kEverything; }

 private:
  void record(uint32_t database, uint64_t hash);
  void depend_on(uint32_t database, uint64_t hash);
  // The slot's batch, or zero if that is committed.
  Offset batch_in(uint64_t slot) const;

  Offset pending_;
  Offset committed_;
  Offset latest_change_;
  Offset barrier_;  // the latest batch that every reply waits for
  Offset dependency_;
  // False while batches commit as they are sealed, since no reply could then gain anything.
  bool recording_ = false;
  int immediate_commits_ = 0;
  std::vector<uint64_t> slots_;
};

}  // namespace ebb
