#include "replication/etcd/endpoint.h"

#include <algorithm>
#include <cctype>
#include <charconv>

#include "replication/net/socket.h"

namespace ebb::replication::etcd {
namespace {

bool is_host(std::string_view host, std::string_view punctuation) {
  return !host.empty() && std::ranges::all_of(host, [&](unsigned char letter) {
    return std::isalnum(letter) != 0 || punctuation.contains(static_cast<char>(letter));
  });
}

// Connecting a datagram socket sends nothing: it only picks the route.
Result<net::SocketAddress> route_to(const net::SocketAddress& destination) {
  return EBB_TRY(net::Socket::connect(destination, SOCK_DGRAM)).local_address();
}

Result<std::string> source_address(const Address& endpoint) {
  const auto found = net::look_up(endpoint);
  if (!found) {
    return failure("cannot resolve etcd endpoint {}: {}", endpoint.text(), found.error().message);
  }
  // IPv4 comes first: a name such as localhost has both kinds, and more clients can reach this one.
  for (const int family : {AF_INET, AF_INET6}) {
    for (const net::SocketAddress& destination : *found) {
      if (destination.family() != family) continue;
      if (const auto source = route_to(destination)) return source->numeric().host;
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
