#include "replication/net/resolver.h"

#include <netdb.h>

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

namespace ebb::replication {

Result<std::string> resolve_target(const Address& address) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int code = ::getaddrinfo(address.host.c_str(), nullptr, &hints, &first)) {
    return failure("{} does not resolve: {}", address.host, ::gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(first, ::freeaddrinfo);
  std::vector<std::string> hosts;
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    std::array<char, NI_MAXHOST> host{};
    if (::getnameinfo(entry->ai_addr, entry->ai_addrlen, host.data(), host.size(), nullptr, 0,
                      NI_NUMERICHOST) == 0) {
      hosts.emplace_back(host.data());
    }
  }
  if (hosts.empty()) return failure("{} has no address", address.host);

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
