#include "replication/etcd/endpoint.h"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <memory>
#include <optional>

namespace ebb::replication::etcd {
namespace {

bool is_host(std::string_view host, std::string_view punctuation) {
  return !host.empty() && std::ranges::all_of(host, [&](unsigned char letter) {
    return std::isalnum(letter) != 0 || punctuation.contains(static_cast<char>(letter));
  });
}

// Connecting a datagram socket only picks the route.
std::optional<std::string> source_address(const addrinfo& destination) {
  const int descriptor = ::socket(destination.ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return std::nullopt;
  sockaddr_storage storage{};
  auto* source = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  std::array<char, NI_MAXHOST> host{};
  const bool found =
      ::connect(descriptor, destination.ai_addr, destination.ai_addrlen) == 0 &&
      ::getsockname(descriptor, source, &size) == 0 &&
      ::getnameinfo(source, size, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST) == 0;
  ::close(descriptor);
  if (!found) return std::nullopt;
  return host.data();
}

Result<std::string> source_address(const Address& endpoint) {
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  const std::string port = std::to_string(endpoint.port);
  if (const int code = ::getaddrinfo(endpoint.host.c_str(), port.c_str(), &hints, &first)) {
    return failure("cannot resolve etcd endpoint {}: {}", endpoint.text(), ::gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(first, ::freeaddrinfo);
  // IPv4 first: a name such as localhost has both kinds, and more clients can reach this one.
  for (const int family : {AF_INET, AF_INET6}) {
    for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
      if (entry->ai_family != family) continue;
      if (auto source = source_address(*entry)) return *source;
    }
  }
  return failure("there is no route to etcd endpoint {}", endpoint.text());
}

}  // namespace

Result<Address> parse_endpoint(std::string_view text) {
  if (text.starts_with("https://")) {
    return failure("etcd endpoint '{}' asks for TLS: leave out https:// and set etcd-tls yes",
                   text);
  }
  std::string_view rest = text;
  if (constexpr std::string_view kScheme = "http://"; rest.starts_with(kScheme)) {
    rest.remove_prefix(kScheme.size());
  }
  const size_t colon = rest.rfind(':');
  if (colon == std::string_view::npos) return failure("etcd endpoint '{}' has no port", text);

  uint16_t port = 0;
  const auto [end, error] = std::from_chars(rest.begin() + colon + 1, rest.end(), port);
  if (error != std::errc() || end != rest.end() || port == 0) {
    return failure("etcd endpoint '{}' needs a port from 1 to 65535", text);
  }
  std::string_view host = rest.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (!is_host(host, bracketed ? ":." : ".-_")) {
    return failure("etcd endpoint '{}' is not host:port or [IPv6 address]:port", text);
  }
  return Address{std::string(host), port};
}

Result<std::string> local_address_towards(const std::vector<std::string>& endpoints) {
  Result<std::string> source = failure("no etcd endpoint is given");
  for (const std::string& endpoint : endpoints) {
    source = source_address(EBB_TRY(parse_endpoint(endpoint)));
    if (source) break;
  }
  return source;
}

}  // namespace ebb::replication::etcd
