#pragma once

#include <vector>

#include "replication/core/failover/peers.h"
#include "replication/core/time/clock_vote.h"

namespace ebb::replication {

// What this node has lately heard of the wall clocks of its group's members.
class MemberClocks {
 public:
  explicit MemberClocks(Context& context) : context_(context) {}

  // Requires that Peers has been given `pong` already.
  void hear(const Peers& peers, const Pong& pong);
  // Forgets the clocks of members that have gone or are silent.
  void refresh(const Peers& peers, const Record& record);

  // This node's clock takes part.
  ClockVote vote() const;
  bool all_heard() const { return all_heard_; }
  // False if a member runs the first release, or did when it was last heard.
  bool all_step_back() const { return all_step_back_; }
  // Logs each clock that has left the reference or has come back to it.
  void announce(TimeBase reference);

 private:
  struct Clock {
    Address address;
    TimeBase base;
    SteadyTime heard_at;
  };

  void announce(const Address& address, TimeBase error);

  Context& context_;
  std::vector<Clock> clocks_;
  std::vector<Address> wrong_;  // as last logged
  size_t members_ = 1;
  SteadyTime members_listed_at_;  // when the record last had that many
  bool all_heard_ = true;
  bool all_step_back_ = true;
};

}  // namespace ebb::replication
