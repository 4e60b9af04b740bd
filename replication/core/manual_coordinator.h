#pragma once

#include <optional>
#include <string>

#include "replication/core/coordinator.h"

namespace ebb::replication {

// Roles as in Redis: an operator or a Sentinel assigns them, and replication is asynchronous. A
// batch is committed once the primary has stored it.
class ManualCoordinator final : public Coordinator, private FollowPolicy {
 public:
  ManualCoordinator(CoreParts& parts, std::optional<Address> primary, std::optional<Note> note);

  void start(Completion loaded) override;
  void advance() override;
  Gate gate() const override;
  FeedPolicy feed_policy() const override;
  Millis barrier_patience() const override { return Millis(3000); }
  void describe(NodeStatus& status) const override;

  Status admit(const Hello& hello) override;
  void receive(LinkId link, const Message& /*message*/) override { context_.network.hang_up(link); }

  Status announce(Address address) override;
  Status follow(Address primary) override;
  Status promote() override;
  Status hand_over(const HandoverRequest& request, Completion done) override;
  Status abort_handover() override;
  void force_primary(bool confirmed, Completion done) override;
  Status discard_data() override;
  void forget(const std::string& member, Completion done) override;

 private:
  struct Handover {
    HandoverRequest request;
    std::optional<SteadyTime> deadline;
    Completion done;
    Drain drain;
  };
  struct Demotion {
    SteadyTime deadline;
    Drain drain;
  };

  Status accept_primary(Offset shared) override;
  void refused_by_primary(const std::string& reason) override;

  void set_primary(std::optional<Address> primary);
  void stop_leading();
  void advance_handover();
  void end_handover(const Status& outcome);

  CoreParts& parts_;
  Context& context_;
  std::optional<Address> primary_;
  std::optional<Note> note_;  // left by a group that this folder once belonged to
  bool may_wipe_ = false;     // an operator named this primary, and no sync has completed since
  std::optional<Handover> handover_;
  std::optional<Demotion> demotion_;
};

}  // namespace ebb::replication
