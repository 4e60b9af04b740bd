// CLIENT on the Sentinel port. Libraries set up these connections as they do those for data.

#include <algorithm>
#include <set>

#include "server/base/words.h"
#include "server/commands/common/client_label.h"
#include "server/dispatch/arguments.h"
#include "server/dispatch/errors.h"
#include "server/sentinel/sentinel_call.h"

namespace ebb::sentinel {
namespace {

Result<bool> is_on(std::string_view word) {
  if (!same_word(word, "on") && !same_word(word, "off")) return syntax_error();
  return same_word(word, "on");
}

Status client_id(const SentinelCall& call) {
  call.reply().count(call.client.id);
  return {};
}

Status set_name(const SentinelCall& call) {
  EBB_TRY(check_label("Client names", call.words[0]));
  call.client.name = call.words[0];
  call.reply().ok();
  return {};
}

Status get_name(const SentinelCall& call) {
  const std::string& name = call.client.name;
  name.empty() ? call.reply().null() : call.reply().bulk(name);
  return {};
}

Status set_info(const SentinelCall& call) {
  const std::string_view attribute = call.words[0];
  const bool is_name = same_word(attribute, "lib-name");
  if (!is_name && !same_word(attribute, "lib-ver")) {
    return failure("ERR Unrecognized option '{}'", attribute);
  }
  EBB_TRY(check_label(attribute, call.words[1]));
  SentinelClient& client = call.client;
  (is_name ? client.library_name : client.library_version) = call.words[1];
  call.reply().ok();
  return {};
}

template <bool SentinelClient::* Mode>
Status switch_mode(const SentinelCall& call) {
  call.client.*Mode = EBB_TRY(is_on(call.words[0]));
  call.reply().ok();
  return {};
}

// As in Valkey, a capability that the server has no use for is ignored.
Status declare_capabilities(const SentinelCall& call) {
  call.reply().ok();
  return {};
}

int64_t redirect_of(const SentinelClient& client) {
  return client.tracking ? client.tracking->redirect : -1;
}

std::string client_line(const SentinelClient& client, SteadyTime now) {
  const auto seconds_since = [now](SteadyTime then) {
    return std::chrono::duration_cast<std::chrono::seconds>(now - then).count();
  };
  const size_t patterns = client.subscriptions.pattern_count();
  const std::string flags = fmt::format("{}{}{}{}", client.subscriptions.size() > 0 ? "P" : "",
                                        client.tracking ? "t" : "", client.no_evict ? "e" : "",
                                        client.no_touch ? "T" : "");
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db=0 sub={} psub={} ssub=0 "
      "multi=-1 omem={} cmd={} user=default redir={} resp={} lib-name={} lib-ver={}\n",
      client.id, client.peer.address, client.peer.local_address, client.peer.descriptor,
      client.name, seconds_since(client.opened_at), seconds_since(client.active_at),
      flags.empty() ? "N" : flags, client.subscriptions.size() - patterns, patterns,
      client.output.size(), client.last_command, redirect_of(client),
      static_cast<int>(client.protocol), client.library_name, client.library_version);
}

Status client_info(const SentinelCall& call) {
  call.reply().verbatim(client_line(call.client, call.monitor.now()));
  return {};
}

using ClientFilter = std::function<bool(const SentinelClient&)>;

Result<ClientFilter> client_filter(Options options) {
  if (options.done()) return [](const SentinelClient&) { return true; };
  if (options.accept("id", 1)) {
    std::set<uint64_t> ids;
    while (!options.done()) {
      ids.insert(
          static_cast<uint64_t>(EBB_TRY(integer_from(options.next(), "ERR Invalid client ID"))));
    }
    return [ids = std::move(ids)](const SentinelClient& client) { return ids.contains(client.id); };
  }
  if (options.rest().size() != 2 || !options.accept("type", 1)) return syntax_error();
  const std::string_view word = options.next();
  const std::string type = to_lower(word);
  if (!std::set<std::string_view>{"normal", "pubsub", "master", "replica", "slave"}.contains(
          type)) {
    return failure("ERR Unknown client type '{}'", word);
  }
  return [type](const SentinelClient& client) {
    return type == (client.subscriptions.size() > 0 ? "pubsub" : "normal");
  };
}

Status client_list(const SentinelCall& call) {
  const ClientFilter wanted = EBB_TRY(client_filter(Options(call.words)));
  std::string text;
  for (const auto& [id, client] : call.clients) {
    if (wanted(*client)) text += client_line(*client, call.monitor.now());
  }
  call.reply().verbatim(text);
  return {};
}

bool has_flag(const TrackingChoice& choice, std::string_view flag) {
  return std::ranges::find(choice.flags, flag) != choice.flags.end();
}

Result<TrackingChoice> parse_tracking(Options options, const SentinelClients& clients) {
  TrackingChoice choice{.flags = {"on"}};
  while (!options.done()) {
    if (options.accept("redirect", 1)) {
      choice.redirect = EBB_TRY(integer_from(options.next()));
      if (!clients.contains(static_cast<uint64_t>(choice.redirect))) {
        return failure("ERR The client ID you want redirect to does not exist");
      }
    } else if (options.accept("prefix", 1)) {
      choice.prefixes.emplace_back(options.next());
    } else {
      const std::string flag = to_lower(options.next());
      if (flag != "bcast" && flag != "optin" && flag != "optout" && flag != "noloop") {
        return syntax_error();
      }
      if (!has_flag(choice, flag)) choice.flags.push_back(flag);
    }
  }
  return choice;
}

Status check_tracking(const TrackingChoice& choice) {
  const bool broadcast = has_flag(choice, "bcast");
  const bool opt_in = has_flag(choice, "optin");
  const bool opt_out = has_flag(choice, "optout");
  if (!broadcast && !choice.prefixes.empty()) {
    return failure("ERR PREFIX option requires BCAST mode to be enabled");
  }
  if (broadcast && (opt_in || opt_out)) {
    return failure("ERR OPTIN and OPTOUT are not compatible with BCAST");
  }
  if (opt_in && opt_out) return failure("ERR You can't specify both OPTIN mode and OPTOUT mode");
  return {};
}

Status client_tracking(const SentinelCall& call) {
  TrackingChoice choice = EBB_TRY(parse_tracking(Options(call.words.subspan(1)), call.clients));
  if (EBB_TRY(is_on(call.words[0]))) {
    EBB_TRY(check_tracking(choice));
    call.client.tracking = std::move(choice);
  } else {
    call.client.tracking.reset();
  }
  call.reply().ok();
  return {};
}

Status client_caching(const SentinelCall& call) {
  const std::optional<TrackingChoice>& tracking = call.client.tracking;
  if (!tracking) {
    return failure(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or "
        "OPTOUT mode enabled");
  }
  const bool yes = same_word(call.words[0], "yes");
  if (!yes && !same_word(call.words[0], "no")) return syntax_error();
  if (!has_flag(*tracking, yes ? "optin" : "optout")) {
    return failure("ERR CLIENT CACHING {} is only valid when tracking is enabled in {} mode.",
                   yes ? "YES" : "NO", yes ? "OPTIN" : "OPTOUT");
  }
  call.reply().ok();
  return {};
}

Status get_redirect(const SentinelCall& call) {
  call.reply().integer(redirect_of(call.client));
  return {};
}

Status tracking_info(const SentinelCall& call) {
  const TrackingChoice choice =
      call.client.tracking.value_or(TrackingChoice{.flags = {"off"}, .redirect = -1});
  const Reply reply = call.reply();
  reply.map(3);
  reply.bulk("flags");
  reply.set(choice.flags.size());
  for (const std::string& flag : choice.flags) reply.bulk(flag);
  reply.bulk("redirect");
  reply.integer(choice.redirect);
  reply.bulk("prefixes");
  reply.bulks(choice.prefixes);
  return {};
}

Status client_help(const SentinelCall& call) {
  return help_for("client", call);
}

}  // namespace

std::span<const Row> client_rows() {
  // clang-format off
  static constexpr Row kRows[] = {
      {"client", -2, kLoading, nullptr, "", "Inspects and sets up connections."},
      {"client|id", 2, kLoading, client_id, "", "Returns this connection's number."},
      {"client|info", 2, kLoading, client_info, "", "Describes this connection."},
      {"client|list", -2, kLoading, client_list, "[TYPE type | ID id [id ...]]",
       "Describes the connections to this port."},
      {"client|getname", 2, kLoading, get_name, "", "Returns this connection's name."},
      {"client|setname", 3, kLoading, set_name, "name", "Names this connection."},
      {"client|setinfo", 4, kLoading, set_info, "<LIB-NAME name | LIB-VER version>",
       "Says which library this connection uses."},
      {"client|capa", -3, kLoading, declare_capabilities, "capability [capability ...]",
       "Says what this connection's library can do."},
      {"client|no-evict", 3, kLoading, switch_mode<&SentinelClient::no_evict>, "<ON | OFF>",
       "Marks this connection as not to be evicted, which none ever is."},
      {"client|no-touch", 3, kLoading, switch_mode<&SentinelClient::no_touch>, "<ON | OFF>",
       "Marks this connection as not using keys, which none on this port does."},
      {"client|tracking", -3, kLoading, client_tracking,
       "<ON | OFF> [REDIRECT id] [BCAST] [PREFIX prefix [PREFIX prefix ...]] [OPTIN] [OPTOUT] "
       "[NOLOOP]", "Turns tracking on or off, although this port has no keys to track."},
      {"client|caching", 3, kLoading, client_caching, "<YES | NO>",
       "Says whether to track the next command, under OPTIN or OPTOUT."},
      {"client|getredir", 2, kLoading, get_redirect, "",
       "Returns the connection that gets this one's invalidations: 0 for itself, -1 for none."},
      {"client|trackinginfo", 2, kLoading, tracking_info, "",
       "Describes this connection's tracking."},
      {"client|help", 2, kLoading, client_help, "", "Prints this help."},
  };
  // clang-format on
  return kRows;
}

}  // namespace ebb::sentinel
