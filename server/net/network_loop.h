#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "persistence/common/result.h"
#include "server/base/event_loop.h"
#include "server/protocol/session.h"

namespace ebb {

struct TlsContext;

struct ListenOptions {
  // The words of the `bind` setting: "*" and "::*" are wildcards, and a leading "-" makes an
  // address optional.
  std::vector<std::string> addresses;
  uint16_t port = 0;  // 0: none
  uint16_t tls_port = 0;
  // Called for each connection to `tls_port`.
  std::function<std::shared_ptr<const TlsContext>()> tls;
  std::string unix_socket;
  uint32_t unix_socket_mode = 0;  // 0: leave it to the umask
  int backlog = 511;
  std::chrono::seconds keepalive{0};
  bool on_io_threads = false;  // if the loop has any
};

// A set of listening sockets. Destroying it closes them, but not the connections that came through
// them.
class Listener {
 public:
  virtual ~Listener() = default;
  // Until this is called, connections wait in the kernel's queue. `sessions` must outlive them.
  virtual void serve(SessionFactory& sessions) = 0;
};

// The event loop of a real server: sockets, timers and signals. This header keeps Asio's out of the
// rest of the program.
class NetworkLoop : public EventLoop {
 public:
  using EventLoop::EventLoop;
  static std::unique_ptr<NetworkLoop> create(const Clock& clock, size_t io_threads = 0);

  // The listener must not outlive the loop.
  virtual Result<std::unique_ptr<Listener>> listen(const ListenOptions& options) = 0;
  // `handler` is called on the loop for each SIGINT and SIGTERM.
  virtual void on_signal(std::function<void(int)> handler) = 0;

  // Runs the loop on the calling thread, until `stop`.
  virtual void run() = 0;
  // Ends `run` once the tasks posted so far have run. Any thread may call it.
  virtual void stop() = 0;
  // After `run`: lets the I/O threads send and close what they have been given, and ends them.
  virtual void join_io_threads() = 0;
};

}  // namespace ebb
