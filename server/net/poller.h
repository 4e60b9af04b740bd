#pragma once

#include <cstdint>
#include <string_view>

#include "replication/net/socket.h"
#include "server/net/pollable.h"

namespace ebb {

class PolledSocket;

// An edge-triggered epoll set, in which a socket stays from its opening to its close.
//
// Asio's own operations would cost each request more: a read first tries a recv that nearly always
// fails, and a wait makes an epoll_ctl.
class Poller {
 public:
  // Throws std::system_error if the process has no descriptors left.
  Poller();
  ~Poller();
  Poller(const Poller&) = delete;
  Poller& operator=(const Poller&) = delete;

  // Makes one epoll_wait. Tells each socket that has become ready, and adds its owner to `ready`.
  void collect(PollableQueue& ready, bool block);
  // Ends the present or the next `collect`. Any thread may call it.
  void interrupt() const;

 private:
  friend class PolledSocket;

  bool control(int operation, int descriptor, uint32_t events, PolledSocket* socket) const;

  const int epoll_;
  const int interrupter_;  // an eventfd
};

// A socket whose owner is served whenever there is input, or room that a write lacked.
class PolledSocket final : public net::Socket {
 public:
  // If the kernel has no room to watch the socket, it is shut down, and reads find it closed.
  PolledSocket(Poller& poller, Pollable& owner, net::Socket socket);
  ~PolledSocket() override;

  net::Transfer write(std::string_view bytes) override;

 private:
  friend class Poller;

  Poller& poller_;
  Pollable& owner_;
  bool watching_output_ = false;
};

}  // namespace ebb
