#pragma once

#include <span>
#include <string_view>

#include "persistence/common/result.h"
#include "replication/api/address.h"

namespace ebb::replication {

// Carries bytes to and from a Redis.
class RedisChannel {
 public:
  virtual ~RedisChannel() = default;

  [[nodiscard]] virtual Status open(const Address& address) = 0;
  [[nodiscard]] virtual Status send(std::string_view bytes) = 0;
  // Waits a little for bytes, and returns how many came. Fails at the end of the stream.
  virtual Result<size_t> receive(std::span<char> room) = 0;
};

}  // namespace ebb::replication
