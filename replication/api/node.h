#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "persistence/log/batch.h"
#include "replication/api/access.h"
#include "replication/api/host.h"
#include "replication/api/options.h"
#include "replication/api/requests.h"
#include "replication/api/status.h"

namespace ebb {
class Store;
}

namespace ebb::replication {

// Stands between the engine and the Store, whether the server runs alone, follows a primary or
// belongs to a group. Every method is thread-safe, and only `stop` and `rebind` wait.
class Node {
 public:
  // Binds the gRPC port. `host`, `store` and `clock` must outlive the node.
  [[nodiscard]] static Result<std::unique_ptr<Node>> create(NodeOptions options, Host& host,
                                                            Store& store, const Clock& clock);
  virtual ~Node() = default;

  // Loads the Store into Host::data(), then leads or follows. `loaded` fails if the files are
  // refused, and the server should then exit.
  virtual void start(Completion loaded) = 0;
  // Ends the node's threads, after which neither Host nor Store is called. The engine must keep
  // running meanwhile, so call it from another thread. Closing the Store is left to its owner.
  // A group's primary should `hand_over` first.
  virtual void stop() = 0;

  // Takes the next batch, from the engine thread, between Host::lead and Host::stop_leading.
  // Returns the commit offset, which already covers the batch when nothing need be waited for.
  // Otherwise Host::committed follows.
  virtual Offset append(BatchPtr batch) = 0;

  // Lock-free. `now` must be read after the requests that the answer is used for. Keys expire only
  // under kServe.
  virtual Access access(SteadyTime now) const = 0;
  // Lock-free. False while min-replicas-to-write is not met.
  virtual bool has_enough_replicas() const = 0;

  // These change `access` and `status` before they return, so ask `access` again before the next
  // command. `follow` and `promote` fail in a group. Naming the present primary again lifts the
  // wipe guard.
  [[nodiscard]] virtual Status follow(Address primary) = 0;
  [[nodiscard]] virtual Status promote() = 0;
  // Fails at once if it cannot start, and then `done` is not called. In a group, a replica passes
  // the request on to its primary.
  [[nodiscard]] virtual Status hand_over(HandoverRequest request, Completion done) = 0;
  [[nodiscard]] virtual Status abort_handover() = 0;

  // For an operator whose group cannot decide: makes this node the primary, with the data that it
  // has. Unless `confirmed`, it fails with a description of what would be at risk.
  virtual void force_primary(bool confirmed, Completion done) = 0;
  // Lets the group overwrite data of another history that this node brought.
  [[nodiscard]] virtual Status discard_data() = 0;
  // Removes a dead node, named by id or client address, from the group's record.
  virtual void forget(std::string member, Completion done) = 0;

  // For a strong read on a replica. Returns a ticket that Host::barrier_passed will cover.
  virtual uint64_t request_barrier() = 0;

  virtual Acknowledgements acknowledgements(Offset offset) const = 0;
  // While on, Host::acknowledged is called whenever those counts may have grown.
  virtual void watch_acknowledgements(bool on) = 0;

  virtual NodeStatus status() const = 0;
  // As announced.
  virtual uint16_t grpc_port() const = 0;
  // `listener` is told each time that another node starts serving as the group's primary. Set it
  // before `start`. It is called as a Completion is.
  virtual void watch_primary(
      std::function<void(const Address& previous, const Address& present)> listener) = 0;

  // Changes NodeOptions::announced for the next link to a primary. Fails in a group.
  [[nodiscard]] virtual Status announce(Address address) = 0;
  // Moves the gRPC port to other addresses, given as NodeOptions::bind, or else leaves it where it
  // is. Open links stay. It may wait for a name to resolve.
  [[nodiscard]] virtual Status rebind(const std::vector<std::string>& bind) = 0;
  virtual void tune(Tuning tuning) = 0;
};

}  // namespace ebb::replication
