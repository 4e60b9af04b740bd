#pragma once

#include <string_view>

#include "persistence/common/result.h"
#include "replication/api/options.h"

namespace ebb::replication {

// The whole message of `find_grpc_address`'s failure if the server answers as Redis does.
inline constexpr std::string_view kPrimaryIsRedis = "it is a Redis, not an Ebb server";

// Resolves `address`, a server's client address, and asks it with REPLCONF GRPC-PORT. Returns the
// numeric host that answered, with that port. Waits, for a few seconds at most once resolved.
// It speaks TLS if it is given `material`.
Result<Address> find_grpc_address(const Address& address, const Credentials& credentials,
                                  const tls::Material* material);

}  // namespace ebb::replication
