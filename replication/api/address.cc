#include "replication/api/address.h"

#include <fmt/core.h>

namespace ebb::replication {

std::string Address::text() const {
  return host.contains(':') ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

}  // namespace ebb::replication
