#pragma once

#include <cstdint>
#include <stop_token>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "persistence/dataset/entry_sink.h"
#include "persistence/log/batch.h"

// What persistence and replication need of the keyspace. The server implements these. They are
// called from any thread but the engine's, and block to keep the memory in flight bounded.
namespace ebb {

// The moment that a snapshot shows.
struct SnapshotPoint {
  LogPosition position;
  UnixTime time;         // the latest time that the engine had seen
  uint64_t changes = 0;  // the change counter that drives `save <seconds> <changes>`
  bool has_member_deadlines = false;
  std::vector<std::string> libraries;  // the function libraries' sources
};

class SnapshotSink : public EntrySink {
 public:
  // Called once, before any entry.
  [[nodiscard]] virtual Status start(const SnapshotPoint& point) = 0;
};

class SnapshotSource {
 public:
  virtual ~SnapshotSource() = default;

  // Feeds `sink`, on the calling thread, the exact state at one batch boundary at or after the
  // call. Snapshots take turns, so this may first wait for another. Fails if the sink does, on
  // `stop`, or if the data is being replaced.
  [[nodiscard]] virtual Status produce(SnapshotSink& sink, std::stop_token stop) = 0;
};

// Replaces the data: `begin_load`, a snapshot's entries, `start_log`, any batches, `end_load`.
// Clients are answered -LOADING in between. One thread uses it at a time. The engine works behind
// the caller, so an error may be returned by a later call than the one that caused it.
class LoadTarget : public EntrySink {
 public:
  // Empties every database.
  virtual void begin_load() = 0;
  // States where the entries so far stand in the log. Also called when there were none.
  [[nodiscard]] virtual Status start_log(LogPosition position, UnixTime time) = 0;
  // Executes the batch that follows the last one. A replica goes on calling this after `end_load`.
  [[nodiscard]] virtual Status apply(BatchPtr batch) = 0;
  // Waits until all that was passed in has taken effect. If it fails, or is never called, the
  // data stays hidden from clients until a later load succeeds.
  [[nodiscard]] virtual Status end_load() = 0;
};

}  // namespace ebb
