#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "persistence/store/store.h"
#include "replication/api/status.h"
#include "replication/core/world.h"
#include "replication/redis/link.h"
#include "replication/runtime/stepper.h"

namespace ebb::replication {

// The network of a node outside a group. It passes everything to the transport, but when the
// primary turns out to be a Redis, a RedisLink carries on under the same link id. So the core
// follows Redis by the same rules as it follows Ebb, and does not know the difference.
//
// All calls but `stop` are made within a step.
class RedisBridge final : public PeerNetwork {
 public:
  struct Parts {
    PeerNetwork& transport;
    Stepper& stepper;
    // These two are called within a step.
    std::function<void(LinkId, Message)> receive;
    std::function<void(LinkId, const std::string& cause)> link_closed;
    Host& host;
    Store& store;
    const Clock& clock;
  };

  RedisBridge(Parts parts, const NodeOptions& options);

  LinkId dial(const Address& address, uint16_t grpc_port) override;
  void send(LinkId link, Message message) override;
  void hang_up(LinkId link) override;

  // Given a link that has closed, says whether it goes on here instead.
  bool continue_as_redis_link(LinkId link, const std::string& cause);
  // An operator has sent REPLICAOF: what stopped this node from following may have been mended.
  void try_again() { stopped_by_.reset(); }
  void tune(const Tuning& tuning) { tuning_ = tuning; }
  void describe(NodeStatus& status) const;
  // Ends the thread. No step may run from here on.
  void stop();

 private:
  struct Dialled {
    LinkId link;
    Address address;
    Address announced;
    std::shared_ptr<LinkMailbox> mailbox;  // null unless it leads to a Redis
  };

  void start_link();
  void end_link(LinkId link, const Error& cause);
  Result<FilePtr> make_file();

  Parts parts_;
  const std::string file_path_;
  const std::unique_ptr<FileSystem> files_ = make_posix_file_system();
  Tuning tuning_;
  std::optional<Dialled> dialled_;
  std::optional<Address> redis_;  // where one was last found
  std::optional<std::string> stopped_by_;
  RedisMemory memory_;
  Worker worker_;
};

}  // namespace ebb::replication
