#pragma once

#include <optional>
#include <string>
#include <vector>

#include "replication/core/failover/slow_members.h"

namespace ebb::replication {

// The in-sync set of one epoch, as its primary keeps it: who is in it, who should be, and the one
// change that may be under way.
class InSyncSet {
 public:
  explicit InSyncSet(GroupParts& group);

  // Whether a change may yet land.
  bool changing() const { return proposal_ != nullptr; }
  // Whether every member has the set's latest version on disk. Until then nothing more is promised
  // to clients, or an etcd restored from a backup could bring back a member that was removed.
  bool confirmed() const { return confirmed_; }

  // Calls `visit` with each other process that commits and the lease must wait for.
  template <typename Visit>
  void for_each_voter(Visit visit) const {
    for (const Process& member : record_->in_sync) {
      if (!group_.is_self(member)) visit(member);
    }
    if (!proposal_) return;
    for (const Process& member : proposal_->in_sync) {
      if (!record_->is_in_sync(member.incarnation)) visit(member);
    }
  }
  // A joiner that is always one step behind would never hold the commit position, so commits wait
  // a moment for one that is close.
  std::optional<Incarnation> awaited_joiner() const;

  // Until when a replica will serve no other primary.
  SteadyTime promised_until(const Process& replica) const;
  // Whether it is connected, answers heartbeats and has not stalled.
  bool responsive(const Process& replica) const;

  // Takes in the newest record and the replicas' progress.
  void refresh();
  // Proposes a better set, if there is one. A joiner must hold the log up to `opening_end`.
  void adjust(Offset opening_end);

 private:
  // How much a process is worth to the set, from best to worst.
  enum class Grade {
    kGood,
    kIdle,  // it stores batches, but could not take over
    kSlow,
    kFailing,  // it answers, but stores nothing
    kGone,
  };
  struct Candidate {
    Process process;
    bool member;
    Grade grade;
  };
  struct Removal {
    Incarnation member;
    Grade grade;
    std::string cause;
  };

  void take_record();
  void confirm();
  Grade grade_member(const Process& member) const;
  // kGone unless it may join once it has caught up.
  Grade grade_joiner(const Feed& feed, Offset opening_end) const;
  std::vector<Candidate> choose(const std::vector<Candidate>& candidates) const;
  void await_joiner(const Feed& feed);
  void propose(const std::vector<Candidate>& chosen);
  std::string explain_removal(const Process& member, Grade grade) const;

  GroupParts& group_;
  Context& context_;
  RecordPtr record_;
  Epoch epoch_;
  SteadyTime started_at_;
  SlowMembers slow_;

  RecordPtr proposal_;
  std::vector<Removal> removals_;  // that the proposal makes
  uint64_t required_version_;
  bool confirmed_ = false;

  Incarnation awaited_joiner_ = 0;
  SteadyTime awaited_until_;
  Offset recent_commit_;
  SteadyTime recent_commit_at_;
};

}  // namespace ebb::replication
