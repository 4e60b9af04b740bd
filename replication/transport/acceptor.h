#pragma once

#include <poll.h>

#include <functional>
#include <thread>
#include <vector>

#include "persistence/base/result.h"
#include "replication/base/address.h"

namespace ebb::replication {

// Accepts the gRPC port's connections, on a thread of its own. gRPC 1.51's own listener would use
// up every descriptor, and never accepts again once that has happened.
class Acceptor {
 public:
  // Takes over a connection that does not block.
  using Handler = std::function<void(int listener, int connection)>;

  Acceptor() = default;
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor() { stop(); }

  [[nodiscard]] Status listen(const Address& address);
  // Requires that `listen` has succeeded at least once.
  void start(Handler handler);
  // Closes the listening sockets. The handler is not called once this has returned.
  void stop();

 private:
  void accept_from(int listener, const Handler& handler);

  std::vector<pollfd> listeners_;
  bool refusing_ = false;
  std::jthread thread_;
};

}  // namespace ebb::replication
