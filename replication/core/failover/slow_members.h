#pragma once

#include <optional>
#include <vector>

#include "replication/core/failover/group_parts.h"

namespace ebb::replication {

// Finds the members of the in-sync set that keep commits waiting.
//
// A member is timed only from when enough others have stored what it lacks. So a large value, or a
// network that is slow for all, makes nobody slow.
class SlowMembers {
 public:
  explicit SlowMembers(GroupParts& group) : group_(group), context_(group.context) {}

  void advance();

  // Whether commits have now waited over a tenth of the timeout for this replica alone.
  bool is_slow(Incarnation replica) const;
  // How long this node's own disk has kept commits waiting, in such waits that followed each other.
  Millis own_delay() const;

  // Keeps a replica out of the set for a time, which doubles if it is soon slow again.
  void ban(Incarnation replica);
  bool is_banned(Incarnation replica) const;

 private:
  struct Wait {
    Offset offset;
    SteadyTime since;
    std::optional<SteadyTime> overdue_at;
  };
  struct Progress {
    Incarnation member = 0;
    std::optional<Offset> stored;  // absent while it is not connected
    std::optional<Wait> wait;
  };
  struct Ban {
    Incarnation replica = 0;
    Millis length;
    SteadyTime until;
  };

  void read_progress();
  // The most that a set without `member` could commit.
  Offset stored_without(const Progress& member) const;
  void time(Progress& member);
  const Progress* progress_of(Incarnation member) const;

  GroupParts& group_;
  Context& context_;
  RecordPtr record_;
  std::vector<Progress> members_;
  Millis own_earlier_delay_{0};
  std::vector<Ban> bans_;
};

}  // namespace ebb::replication
