#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <string>

#include "persistence/log/position.h"

namespace ebb::replication {

// A place in a Redis's stream, with what it takes to go on from there.
struct RedisPlace {
  uint64_t offset = 0;
  uint32_t database = 0;
};

// Which places in Redis's stream the ends of this node's batches stand for. The two count
// differently, as every batch selects its database anew, and Redis's pings are not logged.
// Thread-safe.
class Bookmarks {
 public:
  void clear();
  // `position` is at or after the last one.
  void add(LogPosition position, RedisPlace place);
  // Forgets what follows `end`, and returns its place if that is known.
  std::optional<RedisPlace> rewind(LogPosition end);
  // How much of Redis's stream the log holds up to `offset`. It may understate, but never
  // overstates.
  uint64_t redis_offset(Offset offset) const;

  // Beyond this many, the oldest but one is forgotten.
  static constexpr size_t kMostKept = 1 << 16;

 private:
  struct Mark {
    LogPosition position;
    RedisPlace place;
  };

  mutable std::mutex mutex_;
  std::deque<Mark> marks_;
};

}  // namespace ebb::replication
