#include "server/sentinel/group_view.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace ebb::sentinel {

void GroupView::update(replication::NodeStatus status, SteadyTime now) {
  // A node that has stopped reports no group.
  group_ = status.group ? *std::move(status.group) : replication::GroupStatus{.name = group_.name};
  handing_over_ = status.handing_over;
  now_ = now;

  const auto since = [now](bool down, Since earlier) {
    return down ? Since(earlier.value_or(now)) : std::nullopt;
  };
  const Member* const primary = primary_member();
  primary_down_ = since(!group_.serving_primary || (primary != nullptr && !primary->fitness.fit()),
                        primary_down_);
  auto earlier = std::exchange(outages_, {});
  for (const Member& member : group_.members) {
    const Outages& before = earlier[member.address];
    outages_[member.address] = {
        .replica = since(&member != primary && is_down(member), before.replica),
        .sentinel = since(!member.reachable, before.sentinel)};
  }
}

const GroupView::Member* GroupView::member_at(const replication::Address& address) const {
  const auto found = std::ranges::find(group_.members, address, &Member::address);
  return found == group_.members.end() ? nullptr : &*found;
}

// A heartbeat may announce a new primary before the group's record names it.
const GroupView::Member* GroupView::primary_member() const {
  if (group_.serving_primary) return member_at(*group_.serving_primary);
  const auto found = std::ranges::find_if(group_.members, &Member::primary);
  return found == group_.members.end() ? nullptr : &*found;
}

bool GroupView::has_successor() const {
  const Member* const primary = primary_member();
  return primary != nullptr && primary->reachable &&
         std::ranges::any_of(replica_members(), [](const Member* member) {
           return member->in_sync && member->reachable && member->fitness.fit() &&
                  member->priority > 0;
         });
}

// Readers are kept off a replica that has not connected to its primary yet, since it may be empty.
// With no primary no replica is connected, and their data is the best there is.
bool GroupView::is_down(const Member& member) const {
  return !member.reachable || !member.fitness.fit() || (!member.linked && group_.serving_primary);
}

bool GroupView::primary_is_overdue() const {
  return !group_.serving_primary && primary_down_ &&
         now_ - *primary_down_ >= group_.failover_timeout;
}

void GroupView::master(Reply reply) const {
  const replication::Address address = primary_address();
  const Member* const primary = primary_member();
  const bool serving = group_.serving_primary.has_value();
  write_instance(reply, "master", primary_down_, serving,
                 {{"name", group_.name},
                  {"ip", address.host},
                  {"port", address.port},
                  {"runid", serving && primary != nullptr ? primary->id : ""},
                  {"role-reported", "master"},
                  {"config-epoch", group_.epoch},
                  {"num-slaves", replica_members().size()},
                  {"num-other-sentinels", other_members().size()},
                  {"quorum", group_.min_in_sync}});
}

void GroupView::master_address(Reply reply) const {
  if (!group_.serving_primary) return reply.null_array();
  reply.array(2);
  reply.bulk(group_.serving_primary->host);
  reply.bulk_integer(group_.serving_primary->port);
}

void GroupView::replicas(Reply reply) const {
  const replication::Address primary = primary_address();
  const std::vector<const Member*> members = replica_members();
  reply.array(members.size());
  for (const Member* member : members) {
    const bool connected = member->reachable && (member->linked || !group_.serving_primary);
    write_instance(reply, "slave", outages_.at(member->address).replica, connected,
                   {{"name", member->address.text()},
                    {"ip", member->address.host},
                    {"port", member->address.port},
                    {"runid", member->id},
                    {"role-reported", "slave"},
                    {"master-link-status", member->linked ? "ok" : "err"},
                    {"master-host", primary.host},
                    {"master-port", primary.port},
                    {"slave-priority", member->priority},
                    {"slave-repl-offset", member->offset.bytes},
                    {"in-sync", member->in_sync}});
  }
}

void GroupView::sentinels(Reply reply) const {
  const std::vector<const Member*> members = other_members();
  reply.array(members.size());
  for (const Member* member : members) {
    write_instance(reply, "sentinel", outages_.at(member->address).sentinel, member->reachable,
                   {{"name", member->id},
                    {"ip", member->address.host},
                    {"port", member->sentinel_port},
                    {"runid", member->id}});
  }
}

// Says whether the group would serve again if its primary died now.
void GroupView::check_quorum(Reply reply) const {
  const auto usable = std::ranges::count_if(group_.members, [](const Member& member) {
    return member.reachable && member.fitness.fit() && member.priority > 0;
  });
  const auto refuse = [&](std::string_view cause) {
    reply.error(
        fmt::format("NOQUORUM {} usable Sentinels. No failover is possible: {}", usable, cause));
  };
  if (group_.failover_obstacle) return refuse(group_.failover_obstacle->reason);
  if (!group_.serving_primary) return refuse("this node knows of no primary that serves");
  reply.status(fmt::format(
      "OK {} usable Sentinels. Quorum and failover authorization can be reached", usable));
}

void GroupView::info(InfoWriter& info) const {
  const replication::Address primary = primary_address();
  info.field("sentinel_masters", 1);
  info.field("sentinel_tilt", 0);
  info.parts("master0", {{"name", group_.name},
                         {"status", primary_down_ ? "sdown" : "ok"},
                         {"address", fmt::format("{}:{}", primary.host, primary.port)},
                         {"slaves", replica_members().size()},
                         {"sentinels", other_members().size() + 1}});
}

std::vector<const GroupView::Member*> GroupView::replica_members() const {
  const Member* const primary = primary_member();
  std::vector<const Member*> members;
  for (const Member& member : group_.members) {
    if (&member != primary) members.push_back(&member);
  }
  return members;
}

std::vector<const GroupView::Member*> GroupView::other_members() const {
  std::vector<const Member*> members;
  for (const Member& member : group_.members) {
    if (!member.self) members.push_back(&member);
  }
  return members;
}

replication::Address GroupView::primary_address() const {
  return group_.serving_primary.value_or(replication::Address{"?", 0});
}

// Sentinel sends every value as a string, numbers too.
void GroupView::write_instance(Reply reply, std::string_view kind, Since down, bool connected,
                               std::vector<InfoWriter::Part> fields) const {
  fields.emplace_back("flags", fmt::format("{}{}{}", down ? "s_down," : "", kind,
                                           connected ? "" : ",disconnected"));
  // rueidis knows that a replica is down by this field, and not by the flags.
  if (down) {
    fields.emplace_back("s-down-time", std::chrono::duration_cast<Millis>(now_ - *down).count());
  }
  fields.emplace_back("down-after-milliseconds", group_.failover_timeout.count());
  reply.map(fields.size());
  for (const auto& [name, value] : fields) {
    reply.bulk(name);
    reply.bulk(value.text());
  }
}

}  // namespace ebb::sentinel
