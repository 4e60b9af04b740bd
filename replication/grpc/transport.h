#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "replication/api/options.h"
#include "replication/core/world.h"

namespace ebb::replication {

// Links as gRPC streams. One thread receives on all of them and keeps the node's timer, and any
// thread sends. Thread-safe.
class LinkTransport : public PeerNetwork {
 public:
  // Called on the transport's thread.
  class LinkObserver {
   public:
    virtual ~LinkObserver() = default;
    virtual void received(LinkId link, std::vector<Message> messages) = 0;
    virtual void link_closed(LinkId link, const std::string& cause) = 0;
    virtual void timer_fired() = 0;
    // Work that the calls above have left, and that may hang. Links and the timer are served all
    // the same then, and those calls go on, on another thread.
    virtual bool has_blocking_work() = 0;
    virtual void do_blocking_work() = 0;
  };

  // Binds the port.
  static Result<std::unique_ptr<LinkTransport>> create(const NodeOptions& options);

  virtual uint16_t port() const = 0;
  virtual void start(LinkObserver& observer) = 0;
  // As Node::rebind. Requires `start`.
  [[nodiscard]] virtual Status rebind(const std::vector<std::string>& bind) = 0;
  // Closes every link. The observer is not called once this has returned.
  virtual void stop() = 0;
  // Takes the credentials to show and the judge of those shown, for links opened from now on.
  virtual void tune(const Tuning& tuning) = 0;
  // Sends what `send` has queued, on the calling thread unless it is much.
  virtual void flush() = 0;
  // Has the timer fire once `delay` has passed, unless it is set to fire sooner.
  virtual void set_timer(std::chrono::nanoseconds delay) = 0;
};

}  // namespace ebb::replication
