#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "replication/core/failover/handover.h"

namespace ebb::replication {

// Roles as the group's record assigns them. docs/failover.md states the rules.
class GroupCoordinator final : public Coordinator, private FollowPolicy {
 public:
  GroupCoordinator(CoreParts& parts, const NodeOptions& options, std::optional<Note> note);

  void start(Completion loaded) override;
  void advance() override;
  Gate gate() const override;
  FeedPolicy feed_policy() const override;
  bool commits_await_replicas() const override { return term_ && record_->in_sync.size() > 1; }
  Millis barrier_patience() const override { return timeout() * 3; }
  void describe(NodeStatus& status) const override;

  Status admit(const Hello& hello) override;
  void receive(LinkId link, const Message& message) override;
  void link_closed(LinkId link) override { group_.peers.link_closed(link); }
  void observe(const Stored& stored) override { group_.keeper.observe(stored); }

  Status announce(Address address) override;
  Status follow(Address primary) override;
  Status promote() override;
  Status hand_over(const HandoverRequest& request, Completion done) override;
  Status abort_handover() override;
  void force_primary(bool confirmed, Completion done) override;
  Status discard_data() override;
  void forget(const std::string& member, Completion done) override;

 private:
  // A handover that this replica has asked its primary for.
  struct Call {
    LinkId link;
    SteadyTime deadline;
    Completion done;
  };

  Status accept_primary(Offset shared) override;
  bool may_dial() const override;
  uint16_t primary_grpc_port() const override;
  uint64_t noted_version() const override { return group_.keeper.noted_version(); }

  // group.cc
  void take_record();
  void act_as_primary();
  void act_as_replica();
  void resign_if_unfit();
  void step_down(const std::string& reason);
  bool group_waits_for_this_replica() const;
  void free_stuck_engine();
  bool enrolled() const;
  void enrol();
  void answer(LinkId link, const Ping& ping);
  void swap(Record record, Then<bool> then = {});

  // group_requests.cc
  void advance_handover();
  void name_successor();
  void end_handover(const Status& outcome);
  void answer(LinkId link, const HandoverCall& call);
  [[nodiscard]] Status call_primary(const HandoverRequest& request, Completion done);
  void end_call(const Status& outcome);

  // group_status.cc
  Millis timeout() const;
  bool serving() const;
  Report report() const;
  std::optional<Address> serving_primary() const;
  std::string problem() const;
  std::optional<FailoverObstacle> failover_obstacle(const Report& own) const;
  MemberStatus describe_member(const Member& member, const Report& own) const;
  void announce_changes();
  static std::string member_id(const Address& address);

  CoreParts& parts_;
  Context& context_;
  GroupParts group_;
  Member member_;
  uint16_t grpc_port_;
  RecordPtr record_;  // the last one that `take_record` has acted on

  std::optional<Term> term_;
  // It outlasts the term, until the record names the successor or `named_by_` has passed.
  std::optional<Handover> handover_;
  SteadyTime named_by_;
  SteadyTime resign_after_;
  Completion handover_done_;
  std::optional<Call> call_;

  // When this node last granted a lease. Every lease that it granted ends within a timeout of this.
  SteadyTime promised_at_;
  SteadyTime epoch_seen_at_;
  SteadyTime stepped_down_at_;
  bool restarting_ = false;
  SteadyTime started_at_;
  SteadyTime enrol_after_;
  SteadyTime stepped_at_;
  SteadyTime listen_until_;

  uint64_t reports_sent_ = 0;
  bool announced_serving_ = false;
  Fault announced_fault_ = Fault::kNone;
  uint64_t announced_ticket_ = 0;
  std::optional<Address> announced_primary_;
  std::string announced_problem_;
  SteadyTime problem_checked_at_;
};

}  // namespace ebb::replication
