#include "replication/net/socket.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <system_error>

namespace ebb::net {
namespace {

// A short read does not prove that the input is drained: under edge-triggered epoll, a FIN that
// came with the data raises no event of its own. The TCP_INQ option counts a FIN as input. On a
// socket without that option, only a read that fails is proof.
bool says_drained(msghdr& message) {
  const cmsghdr* const header = CMSG_FIRSTHDR(&message);
  if (header == nullptr || header->cmsg_level != SOL_TCP || header->cmsg_type != TCP_CM_INQ) {
    return false;
  }
  int queued = 0;
  std::memcpy(&queued, CMSG_DATA(header), sizeof queued);
  return queued == 0;
}

Result<SocketAddress> ask_for_address(int descriptor, int (*ask)(int, sockaddr*, socklen_t*)) {
  sockaddr_storage storage{};
  auto* const address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  if (ask(descriptor, address, &size) != 0) return socket_failure();
  return SocketAddress(address, size);
}

}  // namespace

std::unexpected<Error> socket_failure(int code) {
  return std::unexpected(Error{std::generic_category().message(code), code});
}

Socket::Socket(Socket&& other) noexcept
    : descriptor_(other.release()),
      last_error_(other.last_error_),
      readable_(other.readable_),
      writable_(other.writable_),
      exceptional_(other.exceptional_) {}

Socket::~Socket() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

Result<Socket> Socket::connect(const SocketAddress& address, int type) {
  Socket socket(::socket(address.family(), type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (socket.descriptor_ < 0) return socket_failure();
  if (::connect(socket.descriptor_, address.data(), address.size()) != 0 && errno != EINPROGRESS) {
    return socket_failure();
  }
  return socket;
}

Result<Socket> Socket::accept() const {
  const int accepted = ::accept4(descriptor_, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
  if (accepted < 0) return socket_failure();
  return Socket(accepted);
}

void Socket::set_option(int level, int name, int64_t value) const {
  const int number = static_cast<int>(value);
  ::setsockopt(descriptor_, level, name, &number, sizeof number);
}

Result<SocketAddress> Socket::local_address() const {
  return ask_for_address(descriptor_, ::getsockname);
}

Result<SocketAddress> Socket::remote_address() const {
  return ask_for_address(descriptor_, ::getpeername);
}

Status Socket::pending_error() const {
  int code = 0;
  socklen_t size = sizeof code;
  if (::getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &code, &size) != 0) return socket_failure();
  if (code != 0) return socket_failure(code);
  return {};
}

Transfer Socket::read(std::span<char> space) {
  if (!readable_) return {};
  iovec part{space.data(), space.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control;
  msghdr message{.msg_iov = &part,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  const ssize_t bytes = ::recvmsg(descriptor_, &message, MSG_DONTWAIT);
  if (bytes > 0) [[likely]] {
    readable_ = exceptional_ || !says_drained(message);
    return {static_cast<size_t>(bytes)};
  }
  if (bytes == 0) return {.state = Transfer::State::kEnded};
  if (errno != EAGAIN) {
    last_error_ = errno;
    return {.state = Transfer::State::kFailed};
  }
  readable_ = false;
  return {};
}

Transfer Socket::write(std::string_view bytes) {
  if (!writable_) return {};
  const ssize_t sent = ::send(descriptor_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  if (sent == std::ssize(bytes)) [[likely]] {
    return {bytes.size()};
  }
  if (sent < 0 && errno != EAGAIN) {
    last_error_ = errno;
    note_exception();
    return {.state = Transfer::State::kFailed};
  }
  writable_ = false;
  return {sent > 0 ? static_cast<size_t>(sent) : 0};
}

void Socket::end_output() const {
  ::shutdown(descriptor_, SHUT_WR);
}

bool Socket::output_acknowledged() const {
  int queued = 0;
  return ::ioctl(descriptor_, SIOCOUTQ, &queued) != 0 || queued == 0;
}

}  // namespace ebb::net
