#pragma once

#include <cstdint>
#include <list>
#include <memory>

#include "persistence/common/result.h"
#include "server/clients/pending_reply.h"

namespace ebb {

class Clients;
class EventLoop;
class SnapshotSource;
class Store;
struct Settings;
namespace replication {
class Node;
}

// Sends snapshots to the clients that ask with SYNC, and then closes their connections. Each
// snapshot goes to a temporary file first, so a slow reader costs disk space but no memory, and
// holds up no writer.
class Backups {
 public:
  struct Parts {
    EventLoop& loop;
    const Settings& settings;
    Clients& clients;
    Store& store;
    SnapshotSource& snapshots;
    replication::Node& node;
  };

  explicit Backups(const Parts& parts);
  ~Backups();

  // Fails, with the reply, while too many are under way.
  [[nodiscard]] Status check_room();
  void start(uint64_t client, PendingReply reply);
  // Calls off those whose client has gone, and frees those that have ended.
  void tick();

 private:
  class Backup;

  Parts parts_;
  std::list<std::shared_ptr<Backup>> backups_;
};

}  // namespace ebb
