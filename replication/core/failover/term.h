#pragma once

#include <optional>

#include "replication/core/failover/in_sync_set.h"

namespace ebb::replication {

// The primary's state for one epoch: the commit position, the lease and the in-sync set.
//
// The term opens the epoch in the log itself, and the engine leads only once that is committed.
// Until then the engine is fed as a replica's is, so no client sees the inherited tail too early.
class Term {
 public:
  // `serve_after` is when no earlier primary can hold a lease any longer.
  Term(GroupParts& group, SteadyTime serve_after);

  Epoch epoch() const { return epoch_; }
  Millis age() const { return context_.since(started_at_); }
  const InSyncSet& set() const { return set_; }
  bool opened() const { return opening_end_.has_value(); }
  bool serving() const { return group_.data.leading() && led_ && context_.now() < lease_until_; }
  bool has_served() const { return led_; }
  Gate gate() const;
  // False once it has long been unable to serve and cannot mend that, so that another may try.
  bool asks_lease() const;

  void advance();

 private:
  void open();
  void commit();
  void renew_lease();

  GroupParts& group_;
  Context& context_;
  Epoch epoch_;
  InSyncSet set_;
  SteadyTime started_at_;
  SteadyTime serve_after_;
  std::optional<Offset> opening_end_;
  bool led_ = false;

  SteadyTime lease_until_;
  SteadyTime served_at_;
};

}  // namespace ebb::replication
