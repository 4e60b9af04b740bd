#pragma once

#include <cstdint>
#include <unordered_map>

#include "server/base/event_loop.h"
#include "server/clients/client.h"

namespace ebb {

class Clients;
class NodeRole;
class Pause;
struct Settings;
struct Stats;

// Closes the clients that would otherwise wait in silence on a node that cannot serve them, so that
// they look for one that can.
//
// - A client that only listens gets no -MASTERDOWN, and takes silence to mean that nothing changes.
//   In a group, all such clients go while the node refuses data, whatever its role. Outside one,
//   only caches go: there is no other node to find, and Redis Sentinel must stay subscribed to a
//   replica whose link is down.
// - In a group, a held reply or a parked command goes after as long as the group may take to
//   replace a stalled member.
class StrandedClients {
 public:
  struct Parts {
    EventLoop& loop;
    const Settings& settings;
    Stats& stats;
    Clients& clients;
    const Pause& pause;
    NodeRole& role;
  };

  explicit StrandedClients(const Parts& parts);

 private:
  // How long a client has been seen to wait without progress.
  struct Stall {
    uint64_t progress = 0;
    Millis length{0};
  };
  using Stalls = std::unordered_map<ClientId, Stall>;

  void check();
  void check_listeners();
  void check_waits();
  // Carries the client's stall over into `next`, or starts one, and returns its length.
  static Millis extend(const Stalls& last, Stalls& next, ClientId id, uint64_t progress);

  const Parts parts_;
  Timer timer_;
  Stalls listening_;
  Stalls held_;
  Stalls parked_;
};

}  // namespace ebb
