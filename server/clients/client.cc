#include "server/clients/client.h"

#include <utility>

#include "server/clients/tracking_mode.h"
#include "server/clients/wait.h"

namespace ebb {

Client::Client(ClientId number, PeerInfo remote, Transport* connection, SteadyTime now)
    : id(number), peer(std::move(remote)), transport(connection), created(now), last_active(now) {}

Client::~Client() = default;

int64_t Client::redirect_number() const {
  return tracking ? static_cast<int64_t>(tracking->redirect.value_or(0)) : -1;
}

size_t Client::memory_bytes() const {
  return sizeof(Client) + input.capacity() + output.bytes().capacity() + output.shared_size() +
         (transaction ? transaction->memory_bytes : 0);
}

}  // namespace ebb
