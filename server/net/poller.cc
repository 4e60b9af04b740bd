#include "server/net/poller.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

namespace ebb {
namespace {

constexpr uint32_t kInputEvents = EPOLLIN | EPOLLPRI;
constexpr int kMostEventsAtOnce = 128;

}  // namespace

// Each write to an eventfd is a new edge, so the interrupter is never read.
Poller::Poller()
    : epoll_(::epoll_create1(EPOLL_CLOEXEC)),
      interrupter_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (epoll_ < 0 || interrupter_ < 0 || !control(EPOLL_CTL_ADD, interrupter_, EPOLLIN, nullptr)) {
    throw std::system_error(errno, std::generic_category(), "epoll");
  }
}

Poller::~Poller() {
  ::close(interrupter_);
  ::close(epoll_);
}

void Poller::collect(PollableQueue& ready, bool block) {
  std::array<epoll_event, kMostEventsAtOnce> found;
  const int count = ::epoll_wait(epoll_, found.data(), kMostEventsAtOnce, block ? -1 : 0);
  for (int index = 0; index < count; ++index) {
    auto* const socket = static_cast<PolledSocket*>(found[index].data.ptr);
    if (socket == nullptr) continue;
    const uint32_t events = found[index].events;
    if ((events & EPOLLIN) != 0) socket->note_readable();
    if ((events & (EPOLLOUT | EPOLLERR | EPOLLHUP)) != 0) socket->note_writable();
    if ((events & (EPOLLPRI | EPOLLERR | EPOLLHUP)) != 0) socket->note_exception();
    if (!socket->owner_.is_linked()) ready.push_back(socket->owner_);
  }
}

void Poller::interrupt() const {
  ::eventfd_write(interrupter_, 1);
}

bool Poller::control(int operation, int descriptor, uint32_t events, PolledSocket* socket) const {
  epoll_event event{.events = events | EPOLLET, .data = {.ptr = socket}};
  return ::epoll_ctl(epoll_, operation, descriptor, &event) == 0;
}

PolledSocket::PolledSocket(Poller& poller, Pollable& owner, net::Socket socket)
    : Socket(std::move(socket)), poller_(poller), owner_(owner) {
  if (poller_.control(EPOLL_CTL_ADD, descriptor(), kInputEvents, this)) return;
  ::shutdown(descriptor(), SHUT_RDWR);
  note_exception();
}

// Closing alone would leave the socket in the set while anything else holds a reference to it.
PolledSocket::~PolledSocket() {
  poller_.control(EPOLL_CTL_DEL, descriptor(), 0, nullptr);
}

// Output is watched only once it has had to wait. Otherwise a Unix socket would raise an event each
// time that its peer read a reply.
net::Transfer PolledSocket::write(std::string_view bytes) {
  const net::Transfer transfer = Socket::write(bytes);
  if (!writable() && !std::exchange(watching_output_, true)) [[unlikely]] {
    poller_.control(EPOLL_CTL_MOD, descriptor(), kInputEvents | EPOLLOUT, this);
  }
  return transfer;
}

}  // namespace ebb
