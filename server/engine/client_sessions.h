#pragma once

#include <functional>
#include <memory>
#include <unordered_map>

#include "server/clients/client.h"
#include "server/dispatch/request_window.h"

namespace ebb {

class AccessControl;
class Admission;
class Clients;
class CommandClock;
class Dispatcher;
class Keyspace;
class Waits;
struct Settings;
struct Stats;

// The client port: turns connections into clients, and their bytes into requests.
class ClientSessions final : public SessionFactory {
 public:
  struct Parts {
    const Settings& settings;
    const Clock& clock;
    const CommandClock& command_clock;
    Stats& stats;
    Clients& clients;
    Waits& waits;
    const AccessControl& access;
    const CommandTable& commands;
    const Keyspace& keyspace;
    Admission& admission;
    Dispatcher& dispatcher;
  };

  explicit ClientSessions(const Parts& parts);
  ~ClientSessions() override;

  Session& connect(PeerInfo peer, Transport& transport) override;

  // Runs a slice of the client's buffered requests, and schedules the rest. `parsed` may describe
  // the first of them.
  void run(Client& client, ParsedInput parsed = {});
  // Frees the clients that were closed in this turn, having called `forget` for each.
  void reap(const std::function<void(Client&)>& forget);
  // Closes idle clients and slow readers, and shrinks idle buffers. Call it about once a second.
  void sweep();

 private:
  class ClientSession;

  void turn_away(Client& client, std::string_view error);
  void enforce_input_limit(Client& client);
  // Returns false if requests are left for a later turn.
  bool run_slice(Client& client, RequestWindow& window, ParsedInput parsed);
  // Returns the bytes consumed, which is zero if it cannot go on.
  size_t run_window(Client& client, RequestWindow& window, ParsedInput& parsed);

  const Parts parts_;
  RequestWindow window_;
  // A long command lets others be served from within it, by EventLoop::poll. They use the inner
  // window, and the running client's buffers are left alone.
  const Client* running_ = nullptr;
  RequestWindow inner_window_;
  std::unordered_map<ClientId, std::unique_ptr<ClientSession>> sessions_;
};

}  // namespace ebb
