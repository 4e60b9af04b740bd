#pragma once

#include <memory>
#include <vector>

#include "server/protocol/session.h"

namespace ebb {

class Reactor;
struct TlsContext;

// The engine's side of the threads that read, parse and write for it. Sessions stay on the engine's
// thread, and see a Transport like any other. Each turn takes one batch from each thread and gives
// it one, so the engine makes no system call for a connection after accepting it.
class IoThreads {
 public:
  IoThreads(Reactor& engine, size_t count);
  ~IoThreads();

  // Takes over `peer.descriptor`, for the thread that has the fewest connections.
  void start_connection(PeerInfo peer, std::shared_ptr<const TlsContext> tls,
                        SessionFactory& sessions);
  // Sends each thread the actions collected for it. Call it at the end of each turn.
  void send_actions();
  // Calls `send_actions`, and waits for the threads to finish.
  void join();

 private:
  class WorkerHandle;
  class TransportProxy;

  std::vector<std::unique_ptr<WorkerHandle>> workers_;
};

}  // namespace ebb
