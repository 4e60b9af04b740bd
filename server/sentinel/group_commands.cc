// SENTINEL, ROLE and INFO: what the port says of the group.

#include <unistd.h>

#include <algorithm>

#include "server/base/version.h"
#include "server/base/words.h"
#include "server/sentinel/sentinel_call.h"

namespace ebb::sentinel {
namespace {

Status role(const SentinelCall& call) {
  call.reply().array(2);
  call.reply().bulk("sentinel");
  call.reply().bulks(std::span(&call.monitor.view().name(), 1));
  return {};
}

Status info(const SentinelCall& call) {
  const auto wants = [&](std::string_view section) {
    return call.words.empty() || std::ranges::any_of(call.words, [&](std::string_view word) {
             return same_word(word, section) || same_word(word, "default") ||
                    same_word(word, "all") || same_word(word, "everything");
           });
  };
  InfoWriter writer;
  if (wants("server")) {
    writer.section("Server");
    writer.field("redis_version", kRedisVersion);
    writer.field("ebb_version", ebb_version());
    writer.field("redis_mode", "sentinel");
    writer.field("process_id", ::getpid());
    writer.field("uptime_in_seconds", call.monitor.uptime().count());
  }
  if (wants("clients")) {
    writer.section("Clients");
    writer.field("connected_clients", call.clients.size());
    writer.field("maxclients", call.policy.most_connections);
  }
  if (wants("sentinel")) {
    writer.section("Sentinel");
    call.monitor.view().info(writer);
  }
  call.reply().verbatim(writer.text());
  return {};
}

Result<const GroupView*> named_group(const SentinelCall& call) {
  const GroupView& group = call.monitor.view();
  if (call.words[0] != group.name()) return failure("ERR No such master with that name");
  return &group;
}

template <auto Describe>
Status describe_group(const SentinelCall& call) {
  const GroupView* const group = EBB_TRY(named_group(call));
  (group->*Describe)(call.reply());
  return {};
}

// node-redis asks the next Sentinel only if this command fails.
Status master(const SentinelCall& call) {
  const GroupView* const group = EBB_TRY(named_group(call));
  EBB_TRY(call.monitor.check_informed());
  group->master(call.reply());
  return {};
}

Status masters(const SentinelCall& call) {
  call.reply().array(1);
  call.monitor.view().master(call.reply());
  return {};
}

Status master_address(const SentinelCall& call) {
  if (const Result<const GroupView*> group = named_group(call)) {
    (*group)->master_address(call.reply());
    call.client.told_primary = (*group)->serving_primary().value_or(replication::Address{});
  } else {
    call.reply().null_array();
  }
  return {};
}

Status my_id(const SentinelCall& call) {
  const std::vector<GroupView::Member>& members = call.monitor.view().members();
  const auto self = std::ranges::find_if(members, &GroupView::Member::self);
  if (self == members.end()) return failure("LOADING This node has yet to join its group");
  call.reply().bulk(self->id);
  return {};
}

// Redis Sentinel says OK when a failover begins. Here it means that the primary has changed.
Status failover(const SentinelCall& call) {
  const GroupView* const group = EBB_TRY(named_group(call));
  if (!call.client.showed_password && !call.policy.open_failover) {
    return failure(
        "NOAUTH FAILOVER needs a password on the data port, and so it does here. Set sentinel-pass "
        "and send it with AUTH, or send FAILOVER to the data port");
  }
  if (group->is_handing_over()) return failure("INPROG Failover already in progress");
  if (!group->has_successor()) return failure("NOGOODSLAVE No suitable replica to promote");
  return call.hand_over();
}

Status sentinel_help(const SentinelCall& call) {
  return help_for("sentinel", call);
}

}  // namespace

std::span<const Row> group_rows() {
  // clang-format off
  static constexpr Row kRows[] = {
      {"role", 1, kLoading, role, "", "Says that this is a Sentinel, and names its group."},
      {"info", -1, kLoading, info, "[section [section ...]]", "Describes this port and the group."},
      {"sentinel", -2, 0, nullptr, "", "Inspects the group, or changes its primary."},
      {"sentinel|masters", 2, 0, masters, "", "Lists the group's primary."},
      {"sentinel|master", 3, 0, master, "name", "Describes the primary."},
      {"sentinel|get-master-addr-by-name", 3, 0, master_address, "name",
       "Returns the primary's host and port, or nil if none is known to serve."},
      {"sentinel|replicas", 3, 0, describe_group<&GroupView::replicas>, "name",
       "Describes the replicas."},
      {"sentinel|slaves", 3, 0, describe_group<&GroupView::replicas>, "name",
       "Describes the replicas."},
      {"sentinel|sentinels", 3, 0, describe_group<&GroupView::sentinels>, "name",
       "Describes the other nodes' Sentinel ports."},
      {"sentinel|myid", 2, 0, my_id, "", "Returns this node's id."},
      {"sentinel|ckquorum", 3, 0, describe_group<&GroupView::check_quorum>, "name",
       "Says whether a failover is possible now, and if not, why."},
      {"sentinel|failover", 3, kAdmin, failover, "name",
       "Hands over to the best replica, and answers when that is done."},
      {"sentinel|help", 2, kLoading, sentinel_help, "", "Prints this help."},
  };
  // clang-format on
  return kRows;
}

}  // namespace ebb::sentinel
