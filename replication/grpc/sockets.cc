#include "replication/grpc/sockets.h"

#include <absl/strings/numbers.h>
#include <fcntl.h>
#include <netdb.h>
#include <openssl/err.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <memory>
#include <span>
#include <string_view>
#include <system_error>
#include <utility>

#include "replication/net/openssl.h"

namespace ebb::replication {
namespace {

constexpr timeval kSocketPatience{.tv_sec = 2};
constexpr size_t kLongestReply = 1024;

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

class Socket {
 public:
  explicit Socket(const addrinfo& kind)
      : descriptor_(socket(kind.ai_family, kind.ai_socktype | SOCK_CLOEXEC, kind.ai_protocol)) {}
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  int get() const { return descriptor_; }
  int release() { return std::exchange(descriptor_, -1); }
  template <typename Value>
  bool set(int option, const Value& value) const {
    return descriptor_ >= 0 && setsockopt(get(), SOL_SOCKET, option, &value, sizeof value) == 0;
  }

 private:
  int descriptor_;
};

std::unexpected<Error> socket_failure() {
  const int code = errno == EINPROGRESS || errno == EAGAIN ? ETIMEDOUT : errno;
  return std::unexpected(Error{std::generic_category().message(code), code});
}

Result<AddressList> resolve(const Address& address) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  const int code =
      getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &list);
  if (code != 0) return failure("{} does not resolve: {}", address.host, gai_strerror(code));
  return AddressList(list, freeaddrinfo);
}

Result<Address> numeric_address(const sockaddr* address, socklen_t length) {
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> service{};
  uint32_t port = 0;
  const int code = getnameinfo(address, length, host.data(), host.size(), service.data(),
                               service.size(), NI_NUMERICHOST | NI_NUMERICSERV);
  if (code != 0 || !absl::SimpleAtoi(service.data(), &port)) return failure("no numeric address");
  return Address{host.data(), static_cast<uint16_t>(port)};
}

// Blocking transfers on a connected socket, in the clear until `secure`.
class Conversation {
 public:
  explicit Conversation(const Socket& socket) : socket_(socket) {}

  Status secure(const tls::Material& material) {
    const tls::ContextPtr context =
        EBB_TRY(tls::make_context(TLS_client_method(), material.client, material.authorities));
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
    SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
    session_.reset(SSL_new(context.get()));
    if (!session_ || SSL_set_fd(session_.get(), socket_.get()) != 1) {
      return failure("cannot start TLS: {}", tls::take_error());
    }
    if (SSL_connect(session_.get()) != 1) return tls_failure();
    return {};
  }

  Result<size_t> send_some(std::string_view bytes) {
    if (session_) {
      size_t sent = 0;
      if (SSL_write_ex(session_.get(), bytes.data(), bytes.size(), &sent) == 1) return sent;
      // A server that has refused the certificate said why before it closed.
      std::array<char, 1> ignored{};
      ERR_clear_error();
      SSL_read(session_.get(), ignored.data(), ignored.size());
      return tls_failure();
    }
    const ssize_t sent = send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0) return socket_failure();
    return static_cast<size_t>(sent);
  }

  Result<size_t> receive_some(std::span<char> space) {
    if (session_) {
      size_t received = 0;
      if (SSL_read_ex(session_.get(), space.data(), space.size(), &received) == 1) return received;
      return tls_failure();
    }
    const ssize_t received = recv(socket_.get(), space.data(), space.size(), 0);
    if (received < 0) return socket_failure();
    if (received == 0) return failure("it closed the connection");
    return static_cast<size_t>(received);
  }

 private:
  std::unexpected<Error> tls_failure() const {
    if (SSL_get_error(session_.get(), -1) == SSL_ERROR_WANT_READ) {
      return failure("it does not answer in TLS; is that its tls-port?");
    }
    return failure("TLS failed: {}", tls::take_error(*session_));
  }

  const Socket& socket_;
  tls::SessionPtr session_;
};

// Sends a command and returns the one line of its reply.
Result<std::string> call(Conversation& server, const std::vector<std::string_view>& words) {
  std::string request = fmt::format("*{}\r\n", words.size());
  for (const std::string_view word : words)
    request += fmt::format("${}\r\n{}\r\n", word.size(), word);
  for (std::string_view rest = request; !rest.empty();) {
    rest.remove_prefix(EBB_TRY(server.send_some(rest)));
  }
  std::string reply;
  while (!reply.ends_with("\r\n")) {
    std::array<char, 256> buffer{};
    const size_t received = EBB_TRY(server.receive_some(buffer));
    reply.append(buffer.data(), received);
    if (reply.size() > kLongestReply) return failure("it is not an Ebb server");
  }
  reply.resize(reply.size() - 2);
  return reply;
}

Result<Address> ask_at(const addrinfo& candidate, const Credentials& credentials,
                       const tls::Material* material) {
  const Socket socket(candidate);
  if (!socket.set(SO_SNDTIMEO, kSocketPatience) || !socket.set(SO_RCVTIMEO, kSocketPatience) ||
      connect(socket.get(), candidate.ai_addr, candidate.ai_addrlen) != 0) {
    return socket_failure();
  }
  Conversation server(socket);
  if (material != nullptr) EBB_TRY(server.secure(*material));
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
  Address address = EBB_TRY(numeric_address(candidate.ai_addr, candidate.ai_addrlen));
  address.port = static_cast<uint16_t>(port);
  return address;
}

// Binds and lets go again. Returns the address that was had.
Result<Address> try_binding(const Address& address) {
  const AddressList list = EBB_TRY(resolve(address));
  const Socket socket(*list);
  sockaddr_storage bound{};
  socklen_t length = sizeof bound;
  auto* name = reinterpret_cast<sockaddr*>(&bound);
  if (!socket.set(SO_REUSEADDR, 1) || bind(socket.get(), list->ai_addr, list->ai_addrlen) != 0 ||
      getsockname(socket.get(), name, &length) != 0) {
    return socket_failure();
  }
  return numeric_address(name, length);
}

Result<int> listen_at(const Address& address) {
  const AddressList list = EBB_TRY(resolve(address));
  Socket socket(*list);
  const int on = 1;
  if (!socket.set(SO_REUSEADDR, 1) ||
      (list->ai_family == AF_INET6 &&
       setsockopt(socket.get(), IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on) != 0) ||
      bind(socket.get(), list->ai_addr, list->ai_addrlen) != 0 ||
      listen(socket.get(), SOMAXCONN) != 0 || fcntl(socket.get(), F_SETFL, O_NONBLOCK) != 0) {
    return socket_failure();
  }
  return socket.release();
}

}  // namespace

Result<Address> find_grpc_address(const Address& address, const Credentials& credentials,
                                  const tls::Material* material) {
  const AddressList list = EBB_TRY(resolve(address));
  Result<Address> found = ask_at(*list, credentials, material);
  for (const addrinfo* other = list->ai_next; other && !found; other = other->ai_next) {
    // A server's own words say more than that nothing listens at the name's other address.
    Result<Address> attempt = ask_at(*other, credentials, material);
    if (attempt || found.error().system_code != 0) found = std::move(attempt);
  }
  return found;
}

Result<std::vector<Address>> plan_listeners(const std::vector<std::string>& bind, uint16_t port) {
  std::vector<Address> listeners;
  for (std::string_view name : bind.empty() ? std::vector<std::string>{"127.0.0.1"} : bind) {
    const bool optional = name.starts_with('-');
    if (optional) name.remove_prefix(1);
    const std::string host(name == "*" ? "0.0.0.0" : name == "::*" ? "::" : name);
    Result<Address> bound = try_binding({host, port});
    if (bound) {
      port = bound->port;
      listeners.push_back(*std::move(bound));
    } else if (const int code = bound.error().system_code;
               optional ? code == EADDRINUSE : code != EADDRNOTAVAIL && code != EAFNOSUPPORT) {
      return failure("cannot listen for replicas on {}: {}", Address{host, port}.text(),
                     bound.error().message);
    }
  }
  if (listeners.empty()) return failure("this host has none of the addresses in `bind`");
  return listeners;
}

Result<int> open_listening_socket(const Address& address) {
  const Result<int> listener = listen_at(address);
  if (listener) return listener;
  return failure("cannot listen for replicas on {}: {}", address.text(), listener.error().message);
}

}  // namespace ebb::replication
