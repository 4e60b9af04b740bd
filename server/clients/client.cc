#include "server/clients/client.h"

#include <utility>

#include "server/clients/wait.h"

namespace ebb {

Client::Client(ClientId number, Peer remote, Transport* connection, SteadyTime now)
    : id(number), peer(std::move(remote)), transport(connection), created(now), last_active(now) {}

Client::~Client() = default;

size_t Client::memory_bytes() const {
  return sizeof(Client) + input.capacity() + output.bytes().capacity() +
         (transaction ? transaction->memory_bytes : 0);
}

}  // namespace ebb
