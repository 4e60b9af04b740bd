#pragma once

#include <cstdint>

#include "server/base/event_loop.h"
#include "server/dispatch/services.h"

namespace ebb {

// Deletes keys and hash fields when they fall due, whether or not anyone looks at them.
class ExpiryCycle {
 public:
  explicit ExpiryCycle(const Services& services);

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

  const Services& services_;
  Timer timer_;
  UnixTime armed_for_ = UnixTime::max();
  uint32_t next_database_ = 0;
  // When the last slice ended, if it left work undone.
  std::optional<SteadyTime> behind_since_;
  bool waits_for_snapshot_ = false;
};

}  // namespace ebb
