#pragma once

#include <netdb.h>

#include "replication/redis/channel.h"
#include "replication/redis/mailbox.h"

namespace ebb::replication {

// A TCP connection to Redis's client port. It has no time limits: the core hangs up on a silent
// link, which ends every wait here.
class RedisSocket final : public RedisChannel {
 public:
  explicit RedisSocket(LinkMailbox& mailbox) : mailbox_(mailbox) {}
  RedisSocket(const RedisSocket&) = delete;
  RedisSocket& operator=(const RedisSocket&) = delete;
  ~RedisSocket() override;

  Status open(const Address& address) override;
  Status send(std::string_view bytes) override;
  Result<size_t> receive(std::span<char> room) override;

 private:
  Status connect_to(const addrinfo& candidate);

  LinkMailbox& mailbox_;
  int socket_ = -1;
};

}  // namespace ebb::replication
