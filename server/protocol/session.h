#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// The interface between a connection's socket (Transport) and its protocol (Session). All calls are
// made on the thread of the event loop that serves the connection.
namespace ebb {

// Where a connection comes from.
struct PeerInfo {
  std::string address;  // "host:port", or "path:0" on a Unix socket
  std::string local_address;
  int descriptor = -1;
  bool unix_socket = false;
  bool local = false;  // loopback or a Unix socket
};

// The requests that read_usual_request finds at the start of some input. They mean something only
// if the input does not begin in the middle of a request.
struct ParsedInput {
  struct Request {
    std::string_view encoded;
    size_t word_count;
  };

  std::span<const Request> requests;
  std::span<const std::string_view> words;  // of all the requests, in order
};

// A connection, as its session sees it.
class Transport {
 public:
  virtual ~Transport() = default;
  // Sends the session's `output`: what the socket takes now, and the rest as it can.
  virtual void flush() = 0;
  // Whether all that was reported as sent has reached the socket. If not, Session::sent is called
  // when it is worth asking again.
  virtual bool drained() { return true; }
  // Tells the peer, once `drained`, that no more output follows. Returns whether `close` can no
  // longer destroy any of it. If it can, Session::sent or Session::ended is called when it is worth
  // asking again. The session must discard the input that arrives from here on.
  virtual bool finish() { return true; }
  // Closes at once. Neither side calls the other after this.
  virtual void close() = 0;
};

// One connection's protocol state, as its transport sees it.
class Session {
 public:
  virtual ~Session() = default;

  // The buffer for the next read. While it is empty, the transport asks again in each turn.
  virtual std::span<char> input_space() = 0;
  virtual void received(size_t bytes) = 0;
  // Replaces `input_space` and `received` when an I/O thread reads. Takes all the bytes or none.
  // Only a session that overrides this can be served by I/O threads.
  virtual bool take(std::string_view /*bytes*/, ParsedInput /*parsed*/) { return false; }

  // The next piece of output. Once that is sent there may be another.
  virtual std::string_view output() = 0;
  // Zero bytes means that output which was reported as sent has only now reached the socket.
  virtual void sent(size_t bytes) = 0;

  // Nothing more will arrive. If `writable`, the peer may still be waiting for its replies. The
  // session must call Transport::close, now or later.
  virtual void ended(bool writable) = 0;
};

// Makes a session for each connection to a port.
class SessionFactory {
 public:
  virtual ~SessionFactory() = default;
  // The factory owns the session, and keeps it until the session has called Transport::close.
  // Neither may use `transport` before this returns.
  virtual Session& connect(PeerInfo peer, Transport& transport) = 0;
};

}  // namespace ebb
