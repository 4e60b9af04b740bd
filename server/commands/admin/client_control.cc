// CLIENT, as far as it lists and controls connections.

#include "server/acl/access_control.h"
#include "server/base/words.h"
#include "server/clients/clients.h"
#include "server/clients/pause.h"
#include "server/clients/waits.h"
#include "server/commands/common/help.h"
#include "server/dispatch/client_description.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

// Replication runs over gRPC, so no client is ever of the last type.
enum class ClientType : uint8_t { kNormal, kPubSub, kReplicationLink };

Result<ClientType> client_type_from(std::string_view name) {
  if (same_word(name, "normal")) return ClientType::kNormal;
  if (same_word(name, "pubsub")) return ClientType::kPubSub;
  if (same_word(name, "master") || same_word(name, "replica") || same_word(name, "slave")) {
    return ClientType::kReplicationLink;
  }
  return failure("ERR Unknown client type '{}'", name);
}

struct ClientFilter {
  std::optional<ClientId> id;
  std::optional<ClientType> type;
  std::optional<std::string_view> address;
  std::optional<std::string_view> local_address;
  std::optional<const acl::User*> user;
  bool skips_caller = false;
};

std::vector<Client*> clients_matching(const Call& call, const Clients& clients,
                                      const ClientFilter& filter) {
  std::vector<Client*> found;
  for (const auto& [id, client] : clients.all()) {
    const ClientType type = client->is_subscriber() ? ClientType::kPubSub : ClientType::kNormal;
    const PeerInfo& peer = client->peer;
    if (!client->closed && filter.id.value_or(id) == id && filter.type.value_or(type) == type &&
        filter.address.value_or(peer.address) == peer.address &&
        filter.local_address.value_or(peer.local_address) == peer.local_address &&
        filter.user.value_or(client->user) == client->user &&
        !(filter.skips_caller && id == call.client().id)) {
      found.push_back(client.get());
    }
  }
  return found;
}

Status reply_with_clients(Call& call, const Clock& clock, const std::vector<Client*>& clients) {
  const SteadyTime now = clock.steady();
  std::string text;
  for (const Client* const client : clients) text += describe_client(*client, now) + '\n';
  call.reply().verbatim(text);
  return {};
}

Status client_info(Call& call, const Clock& clock) {
  return reply_with_clients(call, clock, {&call.client()});
}

Status client_list(Call& call, const Clock& clock, const Clients& clients) {
  Options options(call.from(2));
  if (options.accept("id", 1)) {
    std::vector<Client*> named;
    for (const std::string_view word : options.rest()) {
      const int64_t id = EBB_TRY(integer_from(word, "ERR Invalid client ID"));
      if (Client* const client = clients.find(id)) named.push_back(client);
    }
    return reply_with_clients(call, clock, named);
  }
  ClientFilter filter;
  if (call.size() == 4 && options.accept("type")) {
    filter.type = EBB_TRY(client_type_from(options.next()));
  }
  if (!options.done()) return syntax_error();
  return reply_with_clients(call, clock, clients_matching(call, clients, filter));
}

Result<ClientFilter> kill_filter_from(Options options, const AccessControl& access) {
  ClientFilter filter{.skips_caller = true};
  while (!options.done()) {
    if (options.accept("id", 1)) {
      filter.id = EBB_TRY(integer_between(options.next(), 1, kLargestInteger,
                                          "ERR client-id should be greater than 0"));
    } else if (options.accept("type", 1)) {
      filter.type = EBB_TRY(client_type_from(options.next()));
    } else if (options.accept("addr", 1)) {
      filter.address = options.next();
    } else if (options.accept("laddr", 1)) {
      filter.local_address = options.next();
    } else if (options.accept("user", 1)) {
      const std::string_view user = options.next();
      filter.user = access.find(user);
      if (*filter.user == nullptr) return failure("ERR No such user '{}'", user);
    } else if (options.accept("skipme", 1)) {
      filter.skips_caller = options.accept("yes");
      if (!filter.skips_caller && !options.accept("no")) return syntax_error();
    } else {
      return syntax_error();
    }
  }
  return filter;
}

Status client_kill(Call& call, const AccessControl& access, Clients& clients) {
  const bool old_form = call.size() == 3;
  const ClientFilter filter = old_form ? ClientFilter{.address = call[2]}
                                       : EBB_TRY(kill_filter_from(Options(call.from(2)), access));
  const std::vector<Client*> victims = clients_matching(call, clients, filter);
  if (old_form && victims.empty()) return failure("ERR No such client");
  for (Client* const victim : victims) {
    if (victim == &call.client()) {
      victim->close_after_reply = true;
    } else {
      clients.close(*victim);
    }
  }
  old_form ? call.reply().ok() : call.reply().count(victims.size());
  return {};
}

Status client_unblock(Call& call, const Clients& clients, Waits& waits) {
  if (call.size() > 4) return subcommand_syntax_error(call);
  std::optional<std::string_view> error;
  if (call.size() == 4 && same_word(call[3], "error")) {
    error = "UNBLOCKED client unblocked via CLIENT UNBLOCK";
  } else if (call.size() == 4 && !same_word(call[3], "timeout")) {
    return failure("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  }
  Client* const target = clients.find(EBB_TRY(integer_from(call[2])));
  call.reply().integer(target != nullptr && waits.unblock(*target, error) ? 1 : 0);
  return {};
}

Status client_pause(Call& call, Pause& pause) {
  if (call.size() > 4) return subcommand_syntax_error(call);
  Pause::Scope scope = Pause::Scope::kEverything;
  if (call.size() == 4 && same_word(call[3], "write")) {
    scope = Pause::Scope::kWrites;
  } else if (call.size() == 4 && !same_word(call[3], "all")) {
    return failure("ERR CLIENT PAUSE mode must be WRITE or ALL");
  }
  const std::optional<Millis> duration = EBB_TRY(timeout_in_millis(call[2], call.now()));
  if (duration) pause.pause(scope, *duration);
  call.reply().ok();
  return {};
}

Status client_unpause(Call& call, Pause& pause) {
  pause.unpause();
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup client_control_commands() {
  constexpr CommandFlags kFlags = kAdmin | kNoScript | kLoading | kStale;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"client|info", 2, kFlags & ~kAdmin, {}, inject<client_info>, "",
       "Describes this connection."},
      {"client|list", -2, kFlags, {}, inject<client_list>,
       "[TYPE <NORMAL | PUBSUB | MASTER | REPLICA> | ID id [id ...]]", "Describes connections."},
      {"client|kill", -3, kFlags, {}, inject<client_kill>,
       "<address | [ID id] [TYPE <NORMAL | PUBSUB | MASTER | REPLICA>] [ADDR address] "
       "[LADDR address] [USER user] [SKIPME <YES | NO>]>", "Closes connections."},
      {"client|unblock", -3, kFlags, {}, inject<client_unblock>, "id [TIMEOUT | ERROR]",
       "Ends another connection's blocking command."},
      {"client|pause", -3, kFlags, {}, inject<client_pause>, "milliseconds [WRITE | ALL]",
       "Holds back all commands, or only writes, for a time."},
      {"client|unpause", 2, kFlags, {}, inject<client_unpause>, "", "Ends a pause early."},
  };
  // clang-format on
  return {"connection", kRows};
}

}  // namespace ebb
