#pragma once

#include <string>

#include "persistence/common/result.h"
#include "replication/api/address.h"

namespace ebb::replication {

// A gRPC target that lists the numeric addresses of `address`. It may wait long for a name server.
//
// gRPC's own resolver is not used, because it waits for the name server even for a name that
// /etc/hosts has, and so would turn an outage of DNS into one of the group.
[[nodiscard]] Result<std::string> resolve_target(const Address& address);

}  // namespace ebb::replication
