#pragma once

#include <boost/asio/detail/reactor.hpp>

#include "server/net/byte_stream.h"
#include "server/net/reactor.h"

namespace ebb {

// A connected TCP or Unix socket that makes a system call only when it can succeed.
//
// Each of Asio's own reads first tries a recv that nearly always fails, and each of its waits costs
// an epoll_ctl. So this class, alone, goes beneath them to Asio's reactor, where it stays
// registered.
class Socket final : public ByteStream {
 public:
  // Takes over `descriptor`. Wakes `owner` whenever there is input, or room that a write lacked.
  Socket(Reactor& reactor, Pollable& owner, int descriptor);
  ~Socket() override;
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;

  bool readable() const override { return readable_; }
  bool writable() const { return writable_; }
  Transfer read(std::span<char> space) override;
  Transfer write(std::string_view bytes) override;
  // The peer reads an end of file after what has been written.
  void end_output() const;
  // Whether the peer's machine has acknowledged all that was written, or never will.
  bool output_acknowledged() const;

 private:
  class Notice;

  void watch(int operation, bool Socket::* flag);

  Reactor& reactor_;
  Pollable& owner_;
  const int descriptor_;
  asio::detail::reactor& epoll_;
  asio::detail::reactor::per_descriptor_data registration_ = nullptr;
  bool readable_ = false;
  bool writable_ = true;
  bool troubled_ = false;  // an error or a hang-up may lie behind the input
  bool watching_room_ = false;
};

}  // namespace ebb
