#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

// Where sockets meet whatever speaks on them. All calls are made on the engine thread.
namespace ebb {

struct Peer {
  std::string address;  // "host:port", or "path:0" on a Unix socket
  std::string local_address;
  int descriptor = -1;
  bool unix_socket = false;
  bool local = false;  // loopback or a Unix socket
};

// A connection, as its session sees it.
class Transport {
 public:
  virtual ~Transport() = default;
  // Sends the session's `output`: what the socket takes now, and the rest as it can.
  virtual void flush() = 0;
  // Closes at once. Neither side calls the other after this.
  virtual void close() = 0;
};

// One connection's protocol state, as its transport sees it.
class Session {
 public:
  virtual ~Session() = default;

  // Room for the next read. It must stay valid until `received` or Transport::close.
  virtual std::span<char> input_space() = 0;
  virtual void received(size_t bytes) = 0;

  virtual std::string_view output() = 0;
  virtual void sent(size_t bytes) = 0;

  // Nothing more will arrive. If `writable`, the peer may still be waiting for its replies. The
  // session must call Transport::close, now or later.
  virtual void ended(bool writable) = 0;
};

// What a port serves.
class Endpoint {
 public:
  virtual ~Endpoint() = default;
  // The endpoint owns the session, and keeps it until that has called Transport::close. It must
  // not use `transport` before returning.
  virtual Session& connect(Peer peer, Transport& transport) = 0;
};

}  // namespace ebb
