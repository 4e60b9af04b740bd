#pragma once

#include <cstdint>
#include <functional>

#include "server/protocol/reply.h"

namespace ebb {

class Waits;

using ReplyWriter = std::function<void(Reply)>;

// The answer that a suspended client is waiting for. It may be copied, and may outlive the wait and
// the client. Use it only on the engine thread.
class PendingReply {
 public:
  PendingReply(Waits& waits, uint64_t client, uint64_t serial)
      : waits_(&waits), client_(client), serial_(serial) {}

  // False once it was answered, timed out or was unblocked, or its client left.
  bool awaited() const;
  // Writes the reply, if it is awaited, and lets the client go on.
  void finish(const ReplyWriter& write) const;

 private:
  Waits* waits_;
  uint64_t client_;
  uint64_t serial_;
};

}  // namespace ebb
