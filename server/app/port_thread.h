#pragma once

#include <future>
#include <memory>
#include <thread>
#include <utility>

#include "server/app/movable_listener.h"
#include "server/net/network_loop.h"

namespace ebb {

// Serves a port on a thread and a loop of its own, so that it answers while the engine is busy.
// `Service` takes that loop as its first argument, and its `port()` makes the sessions. Use this
// class from the engine thread.
template <typename Service>
class PortThread {
 public:
  template <typename... Parts>
  explicit PortThread(const Clock& clock, Parts&&... parts)
      : network_(NetworkLoop::create(clock)),
        service_(*network_, std::forward<Parts>(parts)...),
        thread_([this] { network_->run(); }) {}
  ~PortThread() { stop(); }
  PortThread(const PortThread&) = delete;
  PortThread& operator=(const PortThread&) = delete;

  // Only the service's thread-safe methods may be called through this.
  Service& service() { return service_; }

  // Replaces any earlier addresses, unless it fails.
  Status listen(const ListenOptions& options) {
    if (!thread_.joinable()) return failure("the server is stopping");
    std::packaged_task<Status()> task([&]() -> Status {
      EBB_TRY(listener_.listen(options));
      listener_.serve(service_.port());
      return {};
    });
    std::future<Status> outcome = task.get_future();
    network_->post(std::move(task));
    return outcome.get();
  }

  // Closes the port, having run `last` on its thread. The node is not asked anything after this.
  void stop(Task last = [] {}) {
    if (!thread_.joinable()) return;
    network_->post(std::move(last));
    network_->stop();
    thread_.join();
    listener_.close();
  }

 private:
  const std::unique_ptr<NetworkLoop> network_;
  Service service_;
  MovableListener listener_{*network_};
  std::jthread thread_;
};

}  // namespace ebb
