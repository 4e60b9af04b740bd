#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "server/base/event_loop.h"
#include "server/protocol/session.h"

namespace ebb {

class Configuration;
class Injector;
class Lifecycle;
class StorageService;
class Store;
struct DataSet;
struct ProcessState;
namespace replication {
class Host;
class Node;
}  // namespace replication

// The part of the server that owns the data and runs commands, all on one thread. It is given its
// clock, files and node, and knows no sockets, so tests run it in-process.
class Engine {
 public:
  struct Parts {
    Configuration& configuration;
    EventLoop& loop;
    Store& store;
    // Called once, during construction. The node must not use its host before Node::start.
    std::function<std::unique_ptr<replication::Node>(replication::Host&)> make_node;
    uint64_t seed;  // for the hash function and all other chance
    // Called when a shutdown has nothing left to do. The owner then stops the node, and the engine.
    Task exit;
    // Starts the process anew. Called on another thread, when the engine has stopped answering.
    std::function<void()> restart;
  };

  explicit Engine(Parts parts);
  ~Engine();

  // These are for the code that wires a process together, and for tests.
  DataSet& data_set() const;
  ProcessState& process() const;
  StorageService& storage() const;
  Lifecycle& lifecycle() const;
  const Injector& injector() const;
  replication::Node& node() const;
  SessionFactory& client_port() const;

  // Closes every client, and ends the work of other threads on the data. Stop the node first.
  void stop();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace ebb
