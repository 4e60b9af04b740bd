#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/intrusive/list_hook.hpp>
#include <memory>

#include "server/net/network_loop.h"

// What the files of this folder share.
namespace ebb {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

// Something that a loop serves when it has input or room. Destroying it takes it out of the queue.
class Pollable : public boost::intrusive::list_base_hook<
                     boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
 public:
  virtual ~Pollable() = default;
  // It may be called again from within itself, by EventLoop::poll.
  virtual void serve() = 0;
};

// A loop, as its sockets see it. Asio's handlers only note what is ready; the loop serves that
// afterwards, which is what lets EventLoop::poll serve sockets and nothing else.
class Reactor {
 public:
  virtual ~Reactor() = default;
  virtual asio::io_context& io() = 0;
  virtual EventLoop& loop() = 0;

  // Serves it once, in a turn that begins without waiting.
  virtual void wake(Pollable& pollable) = 0;
  // Serves it once, in the next turn that something else brings about.
  virtual void retry(Pollable& pollable) = 0;

  // Keeps it until the end of the turn in which it is retired.
  virtual void adopt(std::unique_ptr<Pollable> pollable) = 0;
  virtual void retire(Pollable& pollable) = 0;
};

class IoThreads;

// `io_threads` is null if this loop serves the connections itself.
Result<std::unique_ptr<Listener>> open_listener(Reactor& reactor, IoThreads* io_threads,
                                                const ListenOptions& options);
// Takes over `peer.descriptor`, and keeps it until the session closes the connection. `tls` is null
// for a plain one.
void start_connection(Reactor& reactor, PeerInfo peer, const TlsContext* tls,
                      SessionFactory& sessions);
// Like NetworkLoop::create, with a loop's other face.
std::pair<std::unique_ptr<NetworkLoop>, Reactor*> create_reactor(const Clock& clock);

}  // namespace ebb
