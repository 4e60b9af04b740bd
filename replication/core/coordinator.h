#pragma once

#include <string>

#include "replication/api/access.h"
#include "replication/api/requests.h"
#include "replication/core/fitness_monitor.h"
#include "replication/core/stream/receiver.h"
#include "replication/core/stream/sender.h"

namespace ebb::replication {

// The parts of the core that work alike in a group and outside one.
struct CoreParts {
  CoreParts(World world, const NodeOptions& options, uint64_t seed)
      : context(world, options.announced, options.tuning, seed),
        time(context, options.group.has_value()),
        monitor(context, log, data, options.stall_time) {}

  // Whether a replica may serve reads, going by the settings on stale data.
  Gate replica_gate() const;

  Context context;
  Timekeeper time;
  LocalLog log{context};
  LocalData data{context, log};
  Sender sender{context, log, data};
  Receiver receiver{context, log, data, time};
  FitnessMonitor monitor;
};

// The rules that choose the primary and say what is committed. The requests are those of Node.
class Coordinator {
 public:
  virtual ~Coordinator() = default;

  virtual void start(Completion loaded) = 0;
  // Acts on the present state. Runs at every step once the data is loaded.
  virtual void advance() = 0;
  virtual Gate gate() const = 0;
  virtual FeedPolicy feed_policy() const = 0;
  // Whether the next commit cannot come before an acknowledgement does.
  virtual bool commits_await_replicas() const { return false; }
  virtual Millis barrier_patience() const = 0;
  virtual void describe(NodeStatus& status) const = 0;

  // Fails, with the reason to give, unless this replica is to be fed.
  [[nodiscard]] virtual Status admit(const Hello& hello) = 0;
  // Takes the messages that belong to no log link: heartbeats and handover calls.
  virtual void receive(LinkId link, const Message& message) = 0;
  virtual void link_closed(LinkId /*link*/) {}
  virtual void observe(const Stored& /*stored*/) {}

  [[nodiscard]] virtual Status announce(Address address) = 0;
  [[nodiscard]] virtual Status follow(Address primary) = 0;
  [[nodiscard]] virtual Status promote() = 0;
  [[nodiscard]] virtual Status hand_over(const HandoverRequest& request, Completion done) = 0;
  [[nodiscard]] virtual Status abort_handover() = 0;
  virtual void force_primary(bool confirmed, Completion done) = 0;
  [[nodiscard]] virtual Status discard_data() = 0;
  virtual void forget(const std::string& member, Completion done) = 0;
};

}  // namespace ebb::replication
