#include "replication/net/socket_address.h"

#include <netdb.h>
#include <netinet/in.h>

#include <array>
#include <cstring>
#include <memory>

#include "persistence/common/check.h"

namespace ebb::net {

SocketAddress::SocketAddress(const sockaddr* address, socklen_t size) : size_(size) {
  EBB_CHECK(size <= sizeof storage_);
  std::memcpy(&storage_, address, size);
}

replication::Address SocketAddress::numeric() const {
  std::array<char, NI_MAXHOST> host{};
  ::getnameinfo(data(), size_, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
  // Both families keep the port at the same offset.
  sockaddr_in start{};
  std::memcpy(&start, &storage_, sizeof start);
  return {host.data(), ntohs(start.sin_port)};
}

bool SocketAddress::is_loopback() const {
  if (family() == AF_INET6) {
    sockaddr_in6 address{};
    std::memcpy(&address, &storage_, sizeof address);
    return IN6_IS_ADDR_LOOPBACK(&address.sin6_addr);
  }
  sockaddr_in address{};
  std::memcpy(&address, &storage_, sizeof address);
  return ntohl(address.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

Result<std::vector<SocketAddress>> look_up(const replication::Address& address) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  const std::string port = std::to_string(address.port);
  addrinfo* first = nullptr;
  if (const int code = ::getaddrinfo(address.host.c_str(), port.c_str(), &hints, &first)) {
    return failure("{}", ::gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(first, ::freeaddrinfo);
  std::vector<SocketAddress> found;
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    found.emplace_back(entry->ai_addr, entry->ai_addrlen);
  }
  return found;
}

Result<std::vector<SocketAddress>> resolve(const replication::Address& address) {
  Result<std::vector<SocketAddress>> found = look_up(address);
  if (!found) return failure("{} does not resolve: {}", address.host, found.error().message);
  return found;
}

BindAddress BindAddress::parse(std::string_view word) {
  const bool optional = word.starts_with('-');
  if (optional) word.remove_prefix(1);
  return {std::string(word == "*" ? "0.0.0.0" : word == "::*" ? "::" : word), optional};
}

}  // namespace ebb::net
