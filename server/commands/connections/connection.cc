// A connection's own state: the handshake, the password, the database, and leaving.

#include "server/base/secret.h"
#include "server/base/version.h"
#include "server/clients/pub_sub.h"
#include "server/clients/watches.h"
#include "server/commands/common/client_label.h"
#include "server/commands/common/database_number.h"
#include "server/replicating/replication_service.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr std::string_view kDefaultUser = "default";

Status ping(Call& call) {
  if (call.size() > 2) return wrong_arity(call.command().name);
  const Reply reply = call.reply();
  if (call.client().is_subscriber() && !reply.is_resp3()) {
    // Such a client can read only what has the shape of a message.
    reply.array(2);
    reply.bulk("pong");
    reply.bulk(call.size() == 2 ? call[1] : "");
  } else {
    call.size() == 2 ? reply.bulk(call[1]) : reply.status("PONG");
  }
  return {};
}

Status echo(Call& call) {
  call.reply().bulk(call[1]);
  return {};
}

Status select_database(Call& call) {
  call.client().database = EBB_TRY(database_from(call, call[1]));
  call.reply().ok();
  return {};
}

Status quit(Call& call) {
  call.client().close_after_reply = true;
  call.reply().ok();
  return {};
}

Status reset(Call& call) {
  Client& client = call.client();
  call.services().clients.set_monitor(client, false);
  call.services().pub_sub.forget(client);
  call.services().watches.forget(client);
  client.transaction.reset();
  client.name.clear();
  client.database = 0;
  client.protocol = Protocol::kResp2;
  client.authenticated = call.settings().requirepass.empty();
  client.no_evict = false;
  client.no_touch = false;
  if (client.reply_mode == ReplyMode::kOff) client.reply_mode = ReplyMode::kOn;
  call.reply().status("RESET");
  return {};
}

// With no `requirepass`, the default user takes any password. A failure leaves the client as it
// was.
Status authenticate(const Call& call, std::string_view user, std::string_view password) {
  const std::string& required = call.settings().requirepass;
  if (user != kDefaultUser || !(required.empty() || same_secret(password, required))) {
    ++call.services().stats.acl_access_denied_auth;
    return failure("WRONGPASS invalid username-password pair or user is disabled.");
  }
  call.client().authenticated = true;
  return {};
}

Status auth(Call& call) {
  if (call.size() > 3) return syntax_error();
  if (call.size() == 2 && call.settings().requirepass.empty()) {
    return failure(
        "ERR AUTH <password> called without any password configured for the default user. Are you "
        "sure your configuration is correct?");
  }
  EBB_TRY(authenticate(call, call.size() == 3 ? call[1] : kDefaultUser, call[call.size() - 1]));
  call.reply().ok();
  return {};
}

struct Greeting {
  std::optional<Protocol> protocol;
  std::optional<std::string_view> user;
  std::string_view password;
  std::optional<std::string_view> name;
};

Result<Greeting> parse_greeting(Options options) {
  Greeting parsed;
  if (options.done()) return parsed;
  const int64_t version = EBB_TRY(
      integer_from(options.next(), "ERR Protocol version is not an integer or out of range"));
  if (version != 2 && version != 3) return failure("NOPROTO unsupported protocol version");
  parsed.protocol = static_cast<Protocol>(version);
  while (!options.done()) {
    if (options.accept("auth", 2)) {
      parsed.user = options.next();
      parsed.password = options.next();
    } else if (options.accept("setname", 1)) {
      parsed.name = options.next();
      EBB_TRY(check_label("Client names", *parsed.name));
    } else {
      return failure("ERR Syntax error in HELLO option '{}'", options.next());
    }
  }
  return parsed;
}

void introduce_server(const Call& call) {
  Client& client = call.client();
  const replication::Role role = call.services().replication.node().status().role;
  const Reply reply = client.reply();  // in the protocol that was just chosen
  const auto field = [&reply](std::string_view name) {
    reply.bulk(name);
    return reply;
  };
  reply.map(7);
  field("server").bulk("redis");
  field("version").bulk(kRedisVersion);
  field("proto").integer(static_cast<int64_t>(client.protocol));
  field("id").count(client.id);
  field("mode").bulk("standalone");
  field("role").bulk(role == replication::Role::kPrimary ? "master" : "replica");
  field("modules").array(0);
}

Status hello(Call& call) {
  const Greeting greeting = EBB_TRY(parse_greeting(Options(call.from(1))));
  if (greeting.user) EBB_TRY(authenticate(call, *greeting.user, greeting.password));
  Client& client = call.client();
  if (!client.authenticated && !call.settings().requirepass.empty()) {
    return failure(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO "
        "<proto> AUTH <user> <pass> option can be used to authenticate the client and select the "
        "RESP protocol version at the same time");
  }
  if (greeting.name) client.name = *greeting.name;
  client.protocol = greeting.protocol.value_or(client.protocol);
  introduce_server(call);
  return {};
}

}  // namespace

CommandGroup connection_commands() {
  constexpr CommandFlags kAnyTime = kLoading | kStale | kFast | kConnectionCategory;
  constexpr CommandFlags kForAnyone = kAnyTime | kNoScript | kNoAuth | kAllowBusy;
  constexpr CommandFlags kInAnyState = kForAnyone | kNotQueued | kWhileSubscribed;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"ping", -1, kStale | kFast | kConnectionCategory | kWhileSubscribed, {}, ping, "[message]",
       "Answers PONG, or the message."},
      {"echo", 2, kAnyTime, {}, echo, "message", "Returns the message."},
      {"select", 2, kAnyTime, {}, select_database, "index", "Chooses the connection's database."},
      {"quit", -1, kInAnyState, {}, quit, "", "Closes the connection."},
      {"reset", 1, kInAnyState, {}, reset, "", "Makes the connection as if it were new."},
      {"auth", -2, kForAnyone, {}, auth, "[username] password", "Authenticates the connection."},
      {"hello", -1, kForAnyone, {}, hello,
       "[protover [AUTH username password] [SETNAME clientname]]",
       "Chooses RESP2 or RESP3, and describes the server."},
  };
  // clang-format on
  return {"connection", kRows};
}

}  // namespace ebb
