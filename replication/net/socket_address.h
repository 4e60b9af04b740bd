#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "replication/api/address.h"

namespace ebb::net {

// An IPv4, IPv6 or Unix address, in the form that system calls take.
class SocketAddress {
 public:
  SocketAddress(const sockaddr* address, socklen_t size);

  const sockaddr* data() const { return reinterpret_cast<const sockaddr*>(&storage_); }
  socklen_t size() const { return size_; }
  int family() const { return storage_.ss_family; }

  // These require an IP address.
  replication::Address numeric() const;
  bool is_loopback() const;

 private:
  sockaddr_storage storage_{};
  socklen_t size_;
};

// Returns at least one address, and may wait long for a name server. A failure gives only its
// cause.
Result<std::vector<SocketAddress>> look_up(const replication::Address& address);
// Calls `look_up`, and names the host in a failure.
Result<std::vector<SocketAddress>> resolve(const replication::Address& address);

// One word of the `bind` setting.
struct BindAddress {
  // "*" and "::*" are the wildcards, and a leading "-" makes the address optional.
  static BindAddress parse(std::string_view word);

  std::string host;
  bool optional = false;
};

}  // namespace ebb::net
