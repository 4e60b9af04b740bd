// Who is the primary: ROLE, REPLICAOF, FAILOVER.

#include <algorithm>
#include <string>

#include "server/config/configuration.h"
#include "server/dispatch/injector.h"
#include "server/node_link/replication_service.h"

namespace ebb {
namespace {

using replication::LinkState;

Status as_reply(const Status& status) {
  return status ? status : failure("ERR {}", status.error().message);
}

std::string_view link_word(LinkState state) {
  if (state == LinkState::kConnected) return "connected";
  return state == LinkState::kSyncing ? "sync" : "connect";
}

Status role(Call& call, const ReplicationService& service) {
  replication::NodeStatus status = service.node().status();
  const Reply reply = call.reply();
  if (status.role == replication::Role::kReplica) {
    reply.array(5);
    reply.bulk("slave");
    reply.bulk(status.primary ? status.primary->host : "?");
    reply.integer(status.primary ? status.primary->port : 0);
    reply.bulk(link_word(status.link));
    const uint64_t offset = status.redis ? status.redis->applied : service.offset().bytes;
    status.link == LinkState::kConnected ? reply.count(offset) : reply.integer(-1);
    return {};
  }
  std::erase_if(status.replicas, [](const auto& replica) { return !replica.online; });
  reply.array(3);
  reply.bulk("master");
  reply.count(service.offset().bytes);
  reply.array(status.replicas.size());
  for (const replication::ReplicaStatus& replica : status.replicas) {
    reply.array(3);
    reply.bulk(replica.address.host);
    reply.bulk_integer(replica.address.port);
    reply.bulk_integer(static_cast<int64_t>(replica.written.bytes));
  }
  return {};
}

Status replicaof(Call& call, Configuration& configuration, replication::Node& node) {
  if (Options words(call.from(1)); words.accept("no") && words.accept("one")) {
    EBB_TRY(as_reply(node.promote()));
    configuration.set_replicaof(std::nullopt);
    call.reply().ok();
    return {};
  }
  const auto port = EBB_TRY(integer_between(call[2], 0, UINT16_MAX, "ERR Invalid master port"));
  const replication::Address primary{std::string(call[1]), static_cast<uint16_t>(port)};
  if (primary.host.empty() ||
      std::ranges::any_of(primary.host, [](unsigned char letter) { return letter <= ' '; })) {
    return failure("ERR Invalid master host");
  }
  const replication::NodeStatus before = node.status();
  EBB_TRY(as_reply(node.follow(primary)));
  configuration.set_replicaof(HostAndPort{primary.host, primary.port});
  const bool changes_nothing = before.primary == primary && before.problem.empty();
  call.reply().status(changes_nothing ? "OK Already connected to specified master" : "OK");
  return {};
}

Result<replication::HandoverRequest> parse_failover(Options options) {
  // This bound exceeds any useful timeout, and keeps a deadline from overflowing the clock.
  constexpr Millis kLongestLimit = std::chrono::days(365);
  replication::HandoverRequest request;
  while (!options.done()) {
    if (request.time_limit == Millis(0) && options.accept("timeout", 1)) {
      request.time_limit = std::min(Millis(EBB_TRY(integer_from(options.next()))), kLongestLimit);
      if (request.time_limit <= Millis(0)) {
        return failure("ERR FAILOVER timeout must be greater than 0");
      }
    } else if (!request.successor && options.accept("to", 2)) {
      const std::string_view host = options.next();
      const int64_t port = EBB_TRY(integer_from(options.next()));
      // A port that is out of range becomes 0, which no replica has, so it gets the error for an
      // unknown replica.
      const bool valid = port > 0 && port <= UINT16_MAX;
      request.successor = {std::string(host), static_cast<uint16_t>(valid ? port : 0)};
    } else if (!request.force && options.accept("force")) {
      request.force = true;
    } else {
      return syntax_error();
    }
  }
  return request;
}

Status failover(Call& call, replication::Node& node) {
  if (call.size() == 2 && Options(call.from(1)).accept("abort")) {
    EBB_TRY(as_reply(node.abort_handover()));
  } else {
    const replication::HandoverRequest request = EBB_TRY(parse_failover(Options(call.from(1))));
    if (node.status().role != replication::Role::kPrimary && !node.status().handing_over) {
      return failure("ERR FAILOVER is not valid when server is a replica.");
    }
    // As in Redis, the reply says that it has begun. The log and INFO say how it ends.
    EBB_TRY(as_reply(node.hand_over(request, [](const Status&) {})));
  }
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup role_commands() {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kStale;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"role", 1, kNoScript | kLoading | kStale | kFast | kDangerous, {}, inject<role>, "",
       "Says whether this node is a primary or a replica, and how far its log goes."},
      {"replicaof", 3, kFlags | kNoAsyncLoading, {}, inject<replicaof>, "<host port | NO ONE>",
       "Makes this node follow another or a Redis, or makes it a primary. Not in a group."},
      {"slaveof", 3, kFlags | kNoAsyncLoading, {}, inject<replicaof>, "<host port | NO ONE>",
       "The old name of REPLICAOF."},
      {"failover", -1, kFlags, {}, inject<failover>,
       "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
       "Hands the primary's role to a replica, losing no write."},
  };
  // clang-format on
  return {"server", kRows};
}

}  // namespace ebb
