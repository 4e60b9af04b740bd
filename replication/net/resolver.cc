#include "replication/net/resolver.h"

#include <algorithm>
#include <vector>

#include "replication/net/socket_address.h"

namespace ebb::replication {

Result<std::string> resolve_target(const Address& address) {
  const std::vector<net::SocketAddress> found = EBB_TRY(net::resolve(address));
  std::vector<std::string> hosts;
  hosts.reserve(found.size());
  for (const net::SocketAddress& entry : found) hosts.push_back(entry.numeric().host);

  // A target's addresses are of one family, so a mixed list maps IPv4 into IPv6.
  const auto is_ipv6 = [](const std::string& host) { return host.contains(':'); };
  const bool any_ipv6 = std::ranges::any_of(hosts, is_ipv6);
  std::string target = any_ipv6 ? "ipv6:" : "ipv4:";
  for (const std::string& host : hosts) {
    const Address numeric{any_ipv6 && !is_ipv6(host) ? "::ffff:" + host : host, address.port};
    target += numeric.text() + ',';
  }
  target.pop_back();
  return target;
}

}  // namespace ebb::replication
