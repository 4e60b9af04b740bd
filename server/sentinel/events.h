#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/sentinel/group_view.h"

namespace ebb::sentinel {

struct SentinelEvent {
  std::string_view channel;
  std::string message;
};

inline constexpr std::string_view kSwitchChannel = "+switch-master";

SentinelEvent switch_event(std::string_view group, const replication::Address& from,
                           const replication::Address& to);
// Tells clients to drop what they know of the group, and ask again.
SentinelEvent reset_event(std::string_view group, const replication::Address& primary);

// Turns successive views of a group into the events that Redis Sentinel would publish. It says
// nothing until a primary serves, since every event names one.
class EventSource {
 public:
  // Returns what has happened since the last call, in order.
  std::vector<SentinelEvent> advance(const GroupView& view);

 private:
  using Member = GroupView::Member;

  // What has been published of one replica.
  struct Replica {
    bool down = false;
    bool repointing = false;  // it has yet to link up since the primary changed
    bool demoted = false;     // it was the primary before that change
  };

  void follow_primary_health(const GroupView& view);
  void follow_succession(const GroupView& view, const replication::Address& serving);
  void switch_to(const GroupView& view, const replication::Address& next);
  void follow_replica(const GroupView& view, const Member& member);
  void follow_sentinel(const Member& member);

  void publish(std::string_view channel, std::string message);
  // These three give an instance as events name it.
  std::string primary_label() const;
  std::string replica_label(const replication::Address& address) const;
  std::string sentinel_label(const Member& member) const;

  std::string group_;
  // The primary that events name. Until `begun_`, it is the first that a record showed.
  replication::Address primary_;
  bool begun_ = false;
  bool vacant_ = false;  // no primary served in the last view
  bool subjectively_down_ = false;
  bool objectively_down_ = false;
  uint64_t epoch_ = 0;
  uint64_t primary_epoch_ = 0;  // the last in which the record named `primary_`, and it served
  std::map<replication::Address, Replica> replicas_;
  std::map<replication::Address, bool> sentinels_down_;
  std::vector<SentinelEvent> events_;
};

}  // namespace ebb::sentinel
