#include "replication/grpc/discovery.h"

#include <absl/strings/numbers.h>
#include <poll.h>

#include <array>
#include <cerrno>
#include <string>
#include <utility>
#include <vector>

#include "replication/net/outgoing_connection.h"

namespace ebb::replication {
namespace {

constexpr int kSocketTimeoutMillis = 2000;
constexpr size_t kLongestReply = 1024;

Result<bool> await_server(int descriptor, int16_t events, bool speaks_tls) {
  pollfd watched{.fd = descriptor, .events = events};
  const int ready = poll(&watched, 1, kSocketTimeoutMillis);
  if (ready > 0) return true;
  if (ready < 0) return errno == EINTR ? Result<bool>(false) : net::socket_failure();
  if (speaks_tls && events == POLLIN) {
    return failure("it does not answer in TLS; is that its tls-port?");
  }
  return net::socket_failure(ETIMEDOUT);
}

// Sends a command and returns the one line of its reply.
Result<std::string> call(net::OutgoingConnection& server,
                         const std::vector<std::string_view>& words) {
  std::string request = fmt::format("*{}\r\n", words.size());
  for (const std::string_view word : words)
    request += fmt::format("${}\r\n{}\r\n", word.size(), word);
  EBB_TRY(server.send(request));
  std::string reply;
  while (!reply.ends_with("\r\n")) {
    std::array<char, 256> buffer{};
    const size_t received = EBB_TRY(server.receive(buffer));
    reply.append(buffer.data(), received);
    if (reply.size() > kLongestReply) return failure("it is not an Ebb server");
  }
  reply.resize(reply.size() - 2);
  return reply;
}

Result<Address> ask_at(const net::SocketAddress& candidate, const Credentials& credentials,
                       const tls::Material* material) {
  net::OutgoingConnection server([material](int descriptor, int16_t events) {
    return await_server(descriptor, events, /*speaks_tls=*/material != nullptr);
  });
  EBB_TRY(server.connect(candidate));
  if (material != nullptr) EBB_TRY(server.start_tls(*material));
  if (!credentials.password.empty()) {
    const std::string user = credentials.user.empty() ? "default" : credentials.user;
    const std::string reply = EBB_TRY(call(server, {"AUTH", user, credentials.password}));
    if (reply.starts_with("-WRONGPASS")) return failure("it refuses masteruser and masterauth");
  }
  const std::string reply = EBB_TRY(call(server, {"REPLCONF", "GRPC-PORT"}));
  if (reply.starts_with("-NOAUTH")) return failure("it needs a password; set masterauth");
  if (reply == "-ERR syntax error") {
    if (material == nullptr) return failure("{}", kPrimaryIsRedis);
    return failure("it is a Redis, and following one under tls-replication is not supported");
  }
  uint32_t port = 0;
  if (!reply.starts_with(':') || !absl::SimpleAtoi(reply.substr(1), &port) || port == 0 ||
      port > UINT16_MAX) {
    return failure("it is not an Ebb server that is ready for replicas; it answered {}", reply);
  }
  return Address{candidate.numeric().host, static_cast<uint16_t>(port)};
}

}  // namespace

Result<Address> find_grpc_address(const Address& address, const Credentials& credentials,
                                  const tls::Material* material) {
  const std::vector<net::SocketAddress> candidates = EBB_TRY(net::resolve(address));
  Result<Address> found = ask_at(candidates.front(), credentials, material);
  for (size_t index = 1; index < candidates.size() && !found; ++index) {
    // A server's refusal is more useful to report than that nothing listens at another address.
    Result<Address> attempt = ask_at(candidates[index], credentials, material);
    if (attempt || found.error().system_code != 0) found = std::move(attempt);
  }
  return found;
}

}  // namespace ebb::replication
