#pragma once

#include <optional>

#include "replication/core/failover/term.h"

namespace ebb::replication {

// A primary's giving its role to another node. The gate stays closed while one exists.
class Handover {
 public:
  // To a member of the set.
  static Result<Handover> begin(GroupParts& group, const Term& term,
                                const HandoverRequest& request);
  // To a node that brings data, if there is one and this node's log holds no client's write.
  static std::optional<Handover> begin_adoption(GroupParts& group);

  // Yields the record to swap in once the successor has all that was written. The primary must then
  // give up its term for good, as the swap may land at any time. Fails if it is to serve on
  // instead.
  Result<std::optional<Record>> advance(const Term& term);

 private:
  Handover(GroupParts& group, Process successor, bool adoption, Millis time_limit);

  GroupParts& group_;
  Process successor_;
  bool adoption_;
  SteadyTime deadline_;
  Drain drain_;
};

}  // namespace ebb::replication
