#include "server/sentinel/group_view.h"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <utility>

namespace ebb::sentinel {
namespace {

// Sentinel sends every value as a string, numbers too.
void write_fields(Reply reply, std::initializer_list<InfoWriter::Part> fields) {
  reply.map(fields.size());
  for (const auto& [name, value] : fields) {
    reply.bulk(name);
    reply.bulk(value.text());
  }
}

std::string flags(std::string_view kind, bool up) {
  return up ? std::string(kind) : fmt::format("s_down,{},disconnected", kind);
}

}  // namespace

// A node that has stopped reports no group.
GroupView::GroupView(std::string name, replication::NodeStatus status)
    : group_(std::move(status.group).value_or(replication::GroupStatus{.name = std::move(name)})),
      handing_over_(status.handing_over) {}

bool GroupView::has_successor() const {
  return group_.serving_primary && std::ranges::any_of(replica_members(), [](const Member* member) {
           return member->in_sync && member->reachable && member->priority > 0;
         });
}

void GroupView::master(Reply reply) const {
  const replication::Address address = primary_address();
  const auto primary =
      std::ranges::find_if(group_.members, [&](const Member& each) { return is_primary(each); });
  const bool serving = group_.serving_primary.has_value();
  write_fields(reply, {{"name", group_.name},
                       {"ip", address.host},
                       {"port", address.port},
                       {"runid", serving && primary != group_.members.end() ? primary->id : ""},
                       {"flags", flags("master", serving)},
                       {"down-after-milliseconds", group_.failover_timeout.count()},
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
    // Readers are kept off one that has yet to link up, as it may be empty. With no primary none
    // is linked, and what they hold is the best there is.
    const bool up = member->reachable && (member->linked || !group_.serving_primary);
    write_fields(reply, {{"name", member->address.text()},
                         {"ip", member->address.host},
                         {"port", member->address.port},
                         {"runid", member->id},
                         {"flags", flags("slave", up)},
                         {"down-after-milliseconds", group_.failover_timeout.count()},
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
    write_fields(reply, {{"name", member->id},
                         {"ip", member->address.host},
                         {"port", member->sentinel_port},
                         {"runid", member->id},
                         {"flags", flags("sentinel", member->reachable)},
                         {"down-after-milliseconds", group_.failover_timeout.count()}});
  }
}

// Says whether the group would serve again if its primary died now.
void GroupView::check_quorum(Reply reply) const {
  const auto is_usable = [](const Member* member) {
    return member->reachable && member->priority > 0;
  };
  const auto survivors = std::ranges::count_if(replica_members(), is_usable);
  const auto usable =
      std::ranges::count_if(group_.members, [&](const Member& each) { return is_usable(&each); });
  const auto refuse = [&](std::string_view cause) {
    reply.error(fmt::format("NOQUORUM {} usable Sentinels. {}", usable, cause));
  };
  if (!group_.etcd_reachable) return refuse("A failover needs etcd, which does not answer");
  if (!has_successor()) return refuse("There is no serving primary with an in-sync replica");
  if (survivors < group_.min_in_sync) {
    return refuse(
        fmt::format("Without the primary, fewer than min-in-sync ({}) remain", group_.min_in_sync));
  }
  reply.status(fmt::format(
      "OK {} usable Sentinels. Quorum and failover authorization can be reached", usable));
}

void GroupView::info(InfoWriter& info) const {
  const replication::Address primary = primary_address();
  info.field("sentinel_masters", 1);
  info.field("sentinel_tilt", 0);
  info.parts("master0", {{"name", group_.name},
                         {"status", group_.serving_primary ? "ok" : "sdown"},
                         {"address", fmt::format("{}:{}", primary.host, primary.port)},
                         {"slaves", replica_members().size()},
                         {"sentinels", other_members().size() + 1}});
}

// Word of a new primary may come before the record that names it.
bool GroupView::is_primary(const Member& member) const {
  return group_.serving_primary ? member.address == *group_.serving_primary : member.primary;
}

std::vector<const GroupView::Member*> GroupView::replica_members() const {
  std::vector<const Member*> members;
  for (const Member& member : group_.members) {
    if (!is_primary(member)) members.push_back(&member);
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

}  // namespace ebb::sentinel
