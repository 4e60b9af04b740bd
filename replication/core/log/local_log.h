#pragma once

#include <cstdint>
#include <optional>

#include "replication/core/context.h"
#include "replication/core/log/backlog.h"

namespace ebb::replication {

// Whether the log holds more than the batches that open epochs, after `from` and up to `to`.
bool holds_writes(const LogHistory& history, Offset from, Offset to);

// This node's log: how far it goes, how much is on disk and committed, and its newest batches.
class LocalLog {
 public:
  explicit LocalLog(Context& context) : context_(context) {}

  const LogHistory& history() const { return history_; }
  Offset end() const { return history_.end().offset; }
  // Of the last batch or snapshot that was taken in, even if that has since been cut off.
  UnixTime time() const { return time_; }
  const LogProgress& progress() const { return progress_; }
  const Backlog& backlog() const { return backlog_; }
  // How far this node knows the log to be committed. On a replica that can lag behind the truth.
  Offset committed() const { return committed_; }
  // The earliest offset from which all batches can be read.
  Offset earliest() const;
  bool holds_writes() const { return replication::holds_writes(history_, {}, end()); }
  bool stalled(Millis limit) const;

  // Requires that the history accepts it.
  void append(BatchPtr batch);
  // Ignores what lies before the known commit position or beyond the end.
  void commit(Offset offset);
  void forget_commits() { committed_ = {}; }
  // Adopts the history that the disk reports, after the log was loaded, cut or replaced.
  void reset(LogHistory history, UnixTime time);
  // Says that the files cannot be relied on at or before `offset`.
  void mark_unreadable(Offset offset) { readable_from_ = std::max(readable_from_, offset + 1); }

  // Reads the disk's progress.
  void refresh();
  // Bounds the backlog. Batches from `needed` on, which some reader has yet to take, go to a file.
  void trim(Offset needed);

 private:
  Context& context_;
  LogHistory history_;
  UnixTime time_;
  LogProgress progress_;
  SteadyTime progressed_at_;
  Offset committed_;
  Offset readable_from_;
  Backlog backlog_;
  bool spilling_ = false;
};

}  // namespace ebb::replication
