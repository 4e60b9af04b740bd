// SENTINEL, ROLE and INFO: what the port says of the group.

#include <unistd.h>

#include <algorithm>

#include "server/base/version.h"
#include "server/base/words.h"
#include "server/sentinel/request.h"

namespace ebb::sentinel {
namespace {

Status role(const Request& request) {
  request.reply().array(2);
  request.reply().bulk("sentinel");
  request.reply().bulks(std::span(&request.monitor.view().name(), 1));
  return {};
}

Status info(const Request& request) {
  const auto wants = [&](std::string_view section) {
    return request.words.empty() || std::ranges::any_of(request.words, [&](std::string_view word) {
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
    writer.field("uptime_in_seconds", request.monitor.uptime().count());
  }
  if (wants("clients")) {
    writer.section("Clients");
    writer.field("connected_clients", request.conversations.size());
    writer.field("maxclients", request.policy.most_connections);
  }
  if (wants("sentinel")) {
    writer.section("Sentinel");
    request.monitor.view().info(writer);
  }
  request.reply().verbatim(writer.text());
  return {};
}

Result<const GroupView*> named_group(const Request& request) {
  const GroupView& group = request.monitor.view();
  if (request.words[0] != group.name()) return failure("ERR No such master with that name");
  return &group;
}

template <auto Describe>
Status describe_group(const Request& request) {
  const GroupView* const group = EBB_TRY(named_group(request));
  (group->*Describe)(request.reply());
  return {};
}

// node-redis asks the next Sentinel only if this command fails.
Status master(const Request& request) {
  const GroupView* const group = EBB_TRY(named_group(request));
  EBB_TRY(request.monitor.check_informed());
  group->master(request.reply());
  return {};
}

Status masters(const Request& request) {
  request.reply().array(1);
  request.monitor.view().master(request.reply());
  return {};
}

Status master_address(const Request& request) {
  if (const Result<const GroupView*> group = named_group(request)) {
    (*group)->master_address(request.reply());
    request.conversation.told_primary =
        (*group)->serving_primary().value_or(replication::Address{});
  } else {
    request.reply().null_array();
  }
  return {};
}

Status my_id(const Request& request) {
  const std::vector<GroupView::Member>& members = request.monitor.view().members();
  const auto self = std::ranges::find_if(members, &GroupView::Member::self);
  if (self == members.end()) return failure("LOADING This node has yet to join its group");
  request.reply().bulk(self->id);
  return {};
}

// Redis Sentinel says OK when a failover begins. Here it means that the primary has changed.
Status failover(const Request& request) {
  const GroupView* const group = EBB_TRY(named_group(request));
  if (!request.conversation.showed_password && !request.policy.open_failover) {
    return failure(
        "NOAUTH FAILOVER needs a password on the data port, and so it does here. Set sentinel-pass "
        "and send it with AUTH, or send FAILOVER to the data port");
  }
  if (group->is_handing_over()) return failure("INPROG Failover already in progress");
  if (!group->has_successor()) return failure("NOGOODSLAVE No suitable replica to promote");
  return request.hand_over();
}

Status sentinel_help(const Request& request) {
  return help_for("sentinel", request);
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
