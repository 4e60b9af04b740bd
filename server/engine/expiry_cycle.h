#pragma once

#include <cstdint>

#include "server/base/event_loop.h"

namespace ebb {

class Dispatcher;
class LatencyMonitor;
class NodeRole;
struct DataSet;
struct Stats;

// Deletes keys and hash fields when they fall due, whether or not anyone looks at them.
class ExpiryCycle {
 public:
  struct Parts {
    EventLoop& loop;
    DataSet& data;
    NodeRole& role;
    Dispatcher& dispatcher;
    Stats& stats;
    LatencyMonitor& latency;
  };

  explicit ExpiryCycle(const Parts& parts);

  // Sets the timer for the next deadline. Call it at the end of each turn.
  void arm();

  // These two need a keyspace that may log its deletions.

  // Works for one slice on what was due at `time`. Returns whether nothing is left, but for fields
  // of hashes that a running snapshot is reading.
  bool expire_some(UnixTime time);
  void expire_all();

 private:
  void wake();
  // Does a bounded share of one database's work, and returns whether that was all.
  bool visit(uint32_t database, UnixTime time);

  const Parts parts_;
  Timer timer_;
  UnixTime armed_for_ = UnixTime::max();
  uint32_t next_database_ = 0;
  // When the last slice ended, if it left work undone.
  std::optional<SteadyTime> behind_since_;
  bool waits_for_snapshot_ = false;
};

}  // namespace ebb
