#pragma once

#include <memory>
#include <thread>

#include "server/app/movable_listener.h"
#include "server/http/site.h"
#include "server/net/network.h"

namespace ebb {

// Runs the HTTP site on a thread and a network of its own. Use it from the engine thread.
class HttpThread {
 public:
  explicit HttpThread(const Services& services);
  ~HttpThread() { stop(); }

  // Replaces any earlier addresses, unless it fails.
  Status listen(const ListenOptions& options);
  void loaded() { site_.loaded(); }
  // Closes the port. The node is not asked anything after this.
  void stop();

 private:
  const std::unique_ptr<Network> network_;
  http::Site site_;
  MovableListener listener_{*network_};
  std::jthread thread_;
};

}  // namespace ebb
