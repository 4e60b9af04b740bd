#pragma once

#include <compare>
#include <cstdint>
#include <string>

namespace ebb::replication {

struct Address {
  std::string host;  // a name or a numeric address; names are resolved anew at each connection
  uint16_t port = 0;

  auto operator<=>(const Address&) const = default;
  // host:port, with brackets around an IPv6 address.
  std::string text() const;
};

}  // namespace ebb::replication
