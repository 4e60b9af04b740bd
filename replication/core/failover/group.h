#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "replication/core/failover/handover.h"

namespace ebb::replication {

// Roles as the group's record assigns them. docs/failover.md states the rules.
class Group final : public Coordinator, private FollowPolicy {
 public:
  Group(Parts& parts, const NodeOptions& options, std::optional<Note> note);

  void start(Completion loaded) override;
  void advance() override;
  Gate gate() const override;
  FeedTerms feed_terms() const override;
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
  uint16_t primary_grpc_port() const override;
  uint64_t noted_version() const override { return group_.keeper.noted_version(); }

  // group.cc
  void take_record();
  void act_as_primary();
  void act_as_replica();
  void retire(const std::string& reason);
  void enrol();
  void hear(const Report& report);
  void answer(LinkId link, const Ping& ping);
  void swap(Record record, Then<bool> then = {});

  // group_requests.cc
  void advance_handover();
  void end_handover(const Status& outcome);
  [[nodiscard]] Status call_primary(const HandoverRequest& request, Completion done);
  void end_call(const Status& outcome);

  // group_status.cc
  Millis timeout() const;
  bool serving() const;
  Report report() const;
  std::optional<Address> serving_primary() const;
  std::string problem() const;
  MemberStatus describe_member(const Member& member, const Report& own) const;
  void announce_changes();
  static std::string member_id(const Address& address);

  Parts& parts_;
  Context& context_;
  GroupParts group_;
  Member member_;
  uint16_t grpc_port_;
  RecordPtr record_;  // the last that was acted on

  std::optional<Term> term_;
  std::optional<Handover> handover_;
  Completion handover_done_;
  std::optional<Call> call_;

  // No primary can hold a lease on this node's word for longer than the timeout from here.
  SteadyTime promised_at_;
  SteadyTime epoch_seen_at_;
  SteadyTime stepped_at_;
  SteadyTime listen_until_;

  uint64_t reports_sent_ = 0;
  bool announced_serving_ = false;
  std::optional<Address> announced_primary_;
  std::string announced_problem_;
  SteadyTime problem_checked_at_;
};

}  // namespace ebb::replication
