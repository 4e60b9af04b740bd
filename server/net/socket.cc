#include "server/net/socket.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <boost/asio/detail/reactor_op.hpp>
#include <cerrno>
#include <cstring>
#include <utility>

namespace ebb {
namespace {

using Epoll = asio::detail::reactor;

// Epoll reports edges, and a FIN that came with the data makes none of its own, so a short read
// proves nothing. TCP_INQ counts a FIN as input. Without it, only a read that fails is proof.
bool says_drained(msghdr& message) {
  const cmsghdr* const header = CMSG_FIRSTHDR(&message);
  if (header == nullptr || header->cmsg_level != SOL_TCP || header->cmsg_type != TCP_CM_INQ) {
    return false;
  }
  int queued = 0;
  std::memcpy(&queued, CMSG_DATA(header), sizeof queued);
  return queued == 0;
}

}  // namespace

// An operation that is never done, so the reactor performs it at every event. It completes, and is
// freed, only after its socket has gone.
class Socket::Notice final : public asio::detail::reactor_op {
 public:
  Notice(Socket& socket, bool Socket::* flag)
      : reactor_op(ErrorCode(), note, discard), socket_(socket), flag_(flag) {}

 private:
  static status note(reactor_op* operation) {
    const auto& self = *static_cast<Notice*>(operation);
    self.socket_.*self.flag_ = true;
    self.socket_.reactor_.wake(self.socket_.owner_);
    return not_done;
  }

  static void discard(void* /*scheduler*/, asio::detail::operation* operation,
                      const ErrorCode& /*error*/, size_t /*bytes*/) {
    delete static_cast<Notice*>(operation);
  }

  Socket& socket_;
  bool Socket::* const flag_;
};

Socket::Socket(Reactor& reactor, Pollable& owner, int descriptor)
    : reactor_(reactor),
      owner_(owner),
      descriptor_(descriptor),
      epoll_(asio::use_service<Epoll>(reactor.io())) {
  const int on = 1;
  ::setsockopt(descriptor_, SOL_TCP, TCP_INQ, &on, sizeof on);
  epoll_.init_task();
  const bool registered = epoll_.register_descriptor(descriptor_, registration_) == 0;
  watch(Epoll::read_op, &Socket::readable_);
  watch(Epoll::except_op, &Socket::troubled_);
  if (registered) return;
  // The kernel has no room to watch it, so the owner is to find it closed.
  ::shutdown(descriptor_, SHUT_RDWR);
  readable_ = troubled_ = true;
}

Socket::~Socket() {
  epoll_.deregister_descriptor(descriptor_, registration_, /*closing=*/true);
  ::close(descriptor_);
  epoll_.cleanup_descriptor_data(registration_);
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
    readable_ = troubled_ || !says_drained(message);
    return {static_cast<size_t>(bytes)};
  }
  if (bytes == 0) return {.state = Transfer::State::kEnded};
  if (errno != EAGAIN) return {.state = Transfer::State::kFailed};
  readable_ = false;
  return {};
}

Transfer Socket::write(std::string_view bytes) {
  if (!writable_) return {};
  const ssize_t sent = ::send(descriptor_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  if (sent == std::ssize(bytes)) [[likely]] {
    return {bytes.size()};
  }
  if (sent < 0 && errno != EAGAIN) return {.state = Transfer::State::kFailed};
  if (!std::exchange(watching_room_, true)) watch(Epoll::write_op, &Socket::writable_);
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

// Starting an operation performs it once, which is no event.
void Socket::watch(int operation, bool Socket::* flag) {
  epoll_.start_op(operation, descriptor_, registration_, new Notice(*this, flag),
                  /*is_continuation=*/false, /*allow_speculative=*/true);
  this->*flag = false;
}

}  // namespace ebb
