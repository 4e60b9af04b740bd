#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "persistence/common/result.h"
#include "replication/api/address.h"
#include "replication/net/socket.h"

namespace ebb::replication {

// The addresses for gRPC to listen on, all with one port that was free a moment ago. `bind` is as
// in redis.conf, and addresses that this host does not have are left out. Port zero means any.
Result<std::vector<Address>> plan_listeners(const std::vector<std::string>& bind, uint16_t port);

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

  // `addresses` come from `plan_listeners`.
  [[nodiscard]] Status listen(const std::vector<Address>& addresses);
  // Requires that `listen` has succeeded.
  void start(Handler handler);
  // Moves the same port to the addresses of `bind`, or else stays where it is. Requires `start`,
  // and may be called while another thread calls `stop`.
  [[nodiscard]] Status rebind(const std::vector<std::string>& bind);
  // Closes the listening sockets. The handler is not called once this has returned.
  void stop();

 private:
  Status listen_at_hosts(const std::vector<std::string>& bind);
  void start_thread();
  void close_all();
  void accept_from(const net::Socket& listener);

  std::mutex mutex_;  // between `rebind` and `stop`
  bool stopped_ = false;
  Handler handler_;
  std::vector<Address> addresses_;
  std::vector<net::Socket> listeners_;
  bool refusing_ = false;
  std::jthread thread_;
};

}  // namespace ebb::replication
