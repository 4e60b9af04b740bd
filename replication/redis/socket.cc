#include "replication/redis/socket.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <system_error>

namespace ebb::replication {
namespace {

std::unexpected<Error> connection_failure(int code) {
  return failure("{}", std::generic_category().message(code));
}

bool should_retry(int code) {
  return code == EAGAIN || code == EINTR;
}

}  // namespace

RedisSocket::~RedisSocket() {
  if (socket_ >= 0) close(socket_);
}

Status RedisSocket::open(const Address& address) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int code =
          getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &first)) {
    return failure("{} does not resolve: {}", address.host, gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(first, freeaddrinfo);
  Status opened = connect_to(*first);
  for (const addrinfo* other = first->ai_next; other && !opened; other = other->ai_next) {
    opened = connect_to(*other);
  }
  return opened;
}

Status RedisSocket::connect_to(const addrinfo& candidate) {
  if (socket_ >= 0) close(socket_);
  socket_ = socket(candidate.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const int on = 1;
  if (socket_ < 0 || setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
      (connect(socket_, candidate.ai_addr, candidate.ai_addrlen) != 0 && errno != EINPROGRESS)) {
    return connection_failure(errno);
  }
  for (bool ready = false; !ready;) ready = EBB_TRY(mailbox_.wait(socket_, POLLOUT));
  int code = 0;
  socklen_t length = sizeof code;
  if (getsockopt(socket_, SOL_SOCKET, SO_ERROR, &code, &length) != 0) code = errno;
  return code == 0 ? Status() : connection_failure(code);
}

Status RedisSocket::send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent >= 0) {
      bytes.remove_prefix(static_cast<size_t>(sent));
    } else if (should_retry(errno)) {
      EBB_TRY(mailbox_.wait(socket_, POLLOUT));
    } else {
      return connection_failure(errno);
    }
  }
  return {};
}

Result<size_t> RedisSocket::receive(std::span<char> room) {
  if (!EBB_TRY(mailbox_.wait(socket_, POLLIN))) return 0;
  const ssize_t received = recv(socket_, room.data(), room.size(), 0);
  if (received > 0) return static_cast<size_t>(received);
  if (received == 0) return failure("it closed the connection");
  if (!should_retry(errno)) return connection_failure(errno);
  return 0;
}

}  // namespace ebb::replication
