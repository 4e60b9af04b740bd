#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/base/result.h"
#include "replication/api/options.h"

// The little that is done with plain sockets, before gRPC takes over.
namespace ebb::replication {

// The whole message of `find_grpc_address`'s failure if the server answers as Redis does.
inline constexpr std::string_view kPrimaryIsRedis = "it is a Redis, not an Ebb server";

// Resolves `address`, a server's client address, and asks it with REPLCONF GRPC-PORT. Returns the
// numeric host that answered, with that port. Waits, for a few seconds at most once resolved.
// It speaks TLS if it is given `material`.
Result<Address> find_grpc_address(const Address& address, const Credentials& credentials,
                                  const tls::Material* material);

// The addresses for gRPC to listen on, all with one port that was free a moment ago. `bind` is as
// in redis.conf, and addresses that this host does not have are left out. Port zero means any.
Result<std::vector<Address>> plan_listeners(const std::vector<std::string>& bind, uint16_t port);

// Listens on one of those, without blocking. The caller owns the descriptor.
Result<int> open_listening_socket(const Address& address);

}  // namespace ebb::replication
