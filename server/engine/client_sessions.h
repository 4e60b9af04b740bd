#pragma once

#include <memory>
#include <unordered_map>

#include "server/clients/client.h"
#include "server/dispatch/request_window.h"
#include "server/dispatch/services.h"
#include "server/engine/stranded_clients.h"

namespace ebb {

// The client port: turns connections into clients, and their bytes into requests.
class ClientSessions final : public SessionFactory {
 public:
  explicit ClientSessions(const Services& services);
  ~ClientSessions() override;

  Session& connect(PeerInfo peer, Transport& transport) override;

  // Runs a slice of the client's buffered requests, and schedules the rest. `parsed` may describe
  // the first of them.
  void run(Client& client, ParsedInput parsed = {});
  // Frees the clients that were closed in this turn.
  void reap();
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

  const Services& services_;
  RequestWindow window_;
  // A long command lets others be served from within it, by EventLoop::poll. They use the inner
  // window, and the running client's buffers are left alone.
  const Client* running_ = nullptr;
  RequestWindow inner_window_;
  std::unordered_map<ClientId, std::unique_ptr<ClientSession>> sessions_;
  StrandedClients stranded_{services_};
};

}  // namespace ebb
