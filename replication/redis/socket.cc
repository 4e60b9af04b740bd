#include "replication/redis/socket.h"

#include <vector>

namespace ebb::replication {

RedisSocket::RedisSocket(LinkMailbox& mailbox)
    : connection_([&mailbox](int descriptor, int16_t events) {
        return mailbox.wait(descriptor, events);
      }) {}

Status RedisSocket::open(const Address& address) {
  const std::vector<net::SocketAddress> candidates = EBB_TRY(net::resolve(address));
  Status opened;
  for (const net::SocketAddress& candidate : candidates) {
    opened = connection_.connect(candidate);
    if (opened) break;
  }
  return opened;
}

}  // namespace ebb::replication
