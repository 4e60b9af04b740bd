#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "replication/core/context.h"

namespace ebb::replication {

// The other members of the group, and what they last said. Each is pinged on a link of its own.
class Peers {
 public:
  // A member's answer to a heartbeat of this node's.
  struct Promise {
    Epoch epoch;
    Incarnation by = 0;
    SteadyTime sent;  // when the heartbeat was
  };
  struct Peer {
    Address address;
    std::optional<LinkId> link;
    SteadyTime answered_at;  // on that link
    SteadyTime ping_at;
    std::optional<Report> report;
    SteadyTime heard_at;
    Promise promise;
    Incarnation answered_by = 0;  // the last process that was found at the address
  };

  explicit Peers(Context& context) : context_(context) {}

  const std::vector<Peer>& all() const { return peers_; }
  const Peer* at(const Address& address) const;
  // Null unless it was heard within the lease.
  const Report* fresh(const Peer& peer) const;
  const Report* fresh(const Address& address) const;
  // Null also if another process now runs there.
  const Report* fresh(const Process& process) const;

  // Takes the members and timing of `record`.
  void track(const RecordPtr& record);
  // Takes a report that came unasked. Returns false for one from a stranger: any process can claim
  // a member's address, and a copy of that member's folder will.
  bool hear(const Report& report);
  // Returns whether `link` is one that this node dialled.
  bool hear(LinkId link, const Pong& pong);
  void link_closed(LinkId link);
  // Pings every peer in this step, so that they learn of a change at once.
  void ping_now();
  void advance(const std::function<Ping()>& make_ping);

 private:
  Context& context_;
  RecordPtr record_;
  std::vector<Peer> peers_;
};

}  // namespace ebb::replication
