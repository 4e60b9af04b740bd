#pragma once

#include <cerrno>
#include <cstdint>
#include <utility>

#include "persistence/common/result.h"
#include "replication/net/byte_stream.h"
#include "replication/net/socket_address.h"

namespace ebb::net {

// A failure whose message and `system_code` are those of an errno value.
std::unexpected<Error> socket_failure(int code = errno);

// Owns a TCP, UDP or Unix socket. No call blocks.
//
// A socket remembers whether it is ready, and makes a read or a write only when that can succeed.
// So whoever waits on the descriptor must report what it learns, by the `note_` methods.
class Socket : public ByteStream {
 public:
  explicit Socket(int descriptor) : descriptor_(descriptor) {}
  Socket(Socket&& other) noexcept;
  Socket& operator=(Socket&&) = delete;
  ~Socket() override;

  // Starts to connect a new socket of `type`. Once that is writable, `pending_error` has the
  // outcome.
  static Result<Socket> connect(const SocketAddress& address, int type = SOCK_STREAM);
  // Takes a connection from a listening socket. Fails with EAGAIN if none is waiting.
  Result<Socket> accept() const;

  int descriptor() const { return descriptor_; }
  // The caller becomes the descriptor's owner.
  int release() { return std::exchange(descriptor_, -1); }
  // An option that the socket does not have is ignored.
  void set_option(int level, int name, int64_t value) const;
  Result<SocketAddress> local_address() const;
  Result<SocketAddress> remote_address() const;
  Status pending_error() const;

  void note_readable() { readable_ = true; }
  void note_writable() { writable_ = true; }
  // An error, a hang-up or urgent data may lie behind the input, so reads go on until one fails.
  void note_exception() { readable_ = exceptional_ = true; }

  bool readable() const final { return readable_; }
  bool writable() const final { return writable_; }
  Transfer read(std::span<char> space) final;
  Transfer write(std::string_view bytes) override;
  // The errno value of the last read or write that failed.
  int last_error() const { return last_error_; }

  // The peer reads an end of file after what has been written.
  void end_output() const;
  // Whether the peer's machine has acknowledged all that was written, or never will.
  bool output_acknowledged() const;

 private:
  int descriptor_;
  int last_error_ = 0;
  bool readable_ = false;
  bool writable_ = true;
  bool exceptional_ = false;
};

}  // namespace ebb::net
