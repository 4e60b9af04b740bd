#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "persistence/common/result.h"

namespace ebb::replication {

// A stretch of Redis's stream that ends after a whole command, outside any transaction.
struct Translation {
  uint64_t stream_bytes = 0;
  std::string payload;    // for one batch; empty if the stretch changes nothing
  uint32_t database = 0;  // the one that Redis has selected at its end
  bool wants_acknowledgement = false;
  // Why the stream cannot be followed beyond this stretch, if it cannot.
  Status obstacle;
};

// Turns the commands that a Redis sends its replicas into Ebb's log. It lets through only what the
// engine can apply, since a batch that fails would leave the data at no position at all.
class RedisTranslator {
 public:
  virtual ~RedisTranslator() = default;
  // Takes the next bytes, which may end anywhere. Not to be called after an obstacle.
  virtual Translation translate(std::string_view bytes) = 0;
};

}  // namespace ebb::replication
