#pragma once

#include <optional>
#include <vector>

#include "replication/core/failover/group_parts.h"

namespace ebb::replication {

// One epoch, as its primary lives it: what is committed, the lease, and who is in the set.
//
// The term opens the epoch in the log itself, and the engine leads only once that is committed.
// Until then the engine is fed as a replica's is, so no client sees the inherited tail too early.
class Term {
 public:
  // `serve_after` is when no earlier primary can hold a lease any longer.
  Term(GroupParts& group, SteadyTime serve_after);

  Epoch epoch() const { return epoch_; }
  bool opened() const { return opening_end_.has_value(); }
  bool serving() const { return group_.data.leading() && led_ && context_.now() < lease_until_; }
  bool has_served() const { return led_; }
  Gate gate() const;
  // False once it has long been unable to serve and cannot mend that, so that another may try.
  bool asks_lease() const;
  // Whether a change of the set may yet land.
  bool changing_set() const { return proposal_ != nullptr; }
  // Whether `member` of the set is connected, answers heartbeats and keeps up.
  bool responsive(const Process& member) const;

  void advance();

 private:
  void open();
  void take_record();
  void confirm_record();
  // Calls `visit` with each other process that commits and the lease must wait for.
  template <typename Visit>
  void for_each_voter(Visit visit) const;
  void commit();
  void renew_lease();
  SteadyTime promised_until(const Process& member) const;
  bool wanted(const Process& member) const;
  bool may_join(const Feed& feed) const;
  void court_joiner();
  void adjust_set();

  GroupParts& group_;
  Context& context_;
  RecordPtr record_;
  Epoch epoch_;
  SteadyTime started_at_;
  SteadyTime serve_after_;
  std::optional<Offset> opening_end_;
  bool led_ = false;

  RecordPtr proposal_;
  // Nothing more is promised to clients until every member has this version on disk. Otherwise an
  // etcd restored from a backup could bring back a member that has been dropped.
  uint64_t required_version_;
  bool confirmed_ = false;

  SteadyTime lease_until_;
  SteadyTime served_at_;

  // A joiner that is always one step behind would never hold the commit position, so commits wait
  // a moment for one that is close.
  struct Courtship {
    Incarnation joiner = 0;
    SteadyTime until;
  };
  Courtship courtship_;
  Offset recent_commit_;
  SteadyTime recent_commit_at_;
};

}  // namespace ebb::replication
