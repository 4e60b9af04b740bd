#pragma once

#include "replication/net/outgoing_connection.h"
#include "replication/redis/channel.h"
#include "replication/redis/mailbox.h"

namespace ebb::replication {

// A TCP connection to Redis's client port. It has no time limits: the core hangs up on a silent
// link, which ends every wait here.
class RedisSocket final : public RedisChannel {
 public:
  explicit RedisSocket(LinkMailbox& mailbox);

  Status open(const Address& address) override;
  Status send(std::string_view bytes) override { return connection_.send(bytes); }
  Result<size_t> receive(std::span<char> room) override { return connection_.receive(room); }

 private:
  net::OutgoingConnection connection_;
};

}  // namespace ebb::replication
