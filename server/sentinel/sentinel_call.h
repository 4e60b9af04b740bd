#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "persistence/common/result.h"
#include "server/dispatch/command.h"
#include "server/sentinel/monitor.h"
#include "server/sentinel/policy.h"
#include "server/sentinel/sentinel_client.h"

namespace ebb::sentinel {

// All that a handler on the Sentinel port sees.
struct SentinelCall {
  Arguments words;  // a handler gets those after the command's name, and the subcommand's
  SentinelClient& client;
  const SentinelClients& clients;
  const Policy& policy;
  const Monitor& monitor;
  // Asks the node to hand over. Unless this fails, the port writes the reply once that has ended.
  std::function<Status()> hand_over;

  Reply reply() const { return client.reply(); }
  // A subscribed RESP2 client can read only replies that have the shape of a message.
  bool expects_messages() const {
    return client.subscriptions.size() > 0 && client.protocol == Protocol::kResp2;
  }
};

// A command of the port, with the fields of a CommandSpec. One without kLoading waits while the
// node has yet to hear from its group.
struct Row {
  std::string_view name;  // "command", or "command|subcommand" after its container's row
  int arity;
  CommandFlags flags;
  Status (*handler)(const SentinelCall&);  // null for a container that always needs a subcommand
  std::string_view syntax;
  std::string_view summary;
};

std::span<const Row> connection_rows();
std::span<const Row> client_rows();
std::span<const Row> group_rows();

// Replies to the HELP subcommand of `container`.
Status help_for(std::string_view container, const SentinelCall& call);

}  // namespace ebb::sentinel
