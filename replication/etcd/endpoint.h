#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "replication/api/address.h"

namespace ebb::replication::etcd {

// Takes host:port, with brackets around an IPv6 address and optionally etcd's own "http://".
[[nodiscard]] Result<Address> parse_endpoint(std::string_view text);

// The numeric address that this host sends from to reach the first endpoint that has a route. It
// sends nothing to etcd, which need not be up, but it may wait for a name to resolve.
[[nodiscard]] Result<std::string> local_address_towards(const std::vector<std::string>& endpoints);

}  // namespace ebb::replication::etcd
