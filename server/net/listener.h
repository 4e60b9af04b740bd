#pragma once

#include <memory>

#include "server/net/network_loop.h"

namespace ebb {

class IoThreads;
class Reactor;

// Implements NetworkLoop::listen. `io_threads` is null if `reactor` serves the connections itself.
Result<std::unique_ptr<Listener>> open_listener(Reactor& reactor, IoThreads* io_threads,
                                                const ListenOptions& options);

}  // namespace ebb
