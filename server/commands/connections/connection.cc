// A connection's own state: the handshake, the password, the database, and leaving.

#include "server/acl/access_control.h"
#include "server/base/event_loop.h"
#include "server/base/version.h"
#include "server/clients/pub_sub.h"
#include "server/clients/tracking.h"
#include "server/clients/watches.h"
#include "server/commands/common/database_number.h"
#include "server/commands/common/handshake.h"
#include "server/config/settings.h"
#include "server/dispatch/injector.h"
#include "server/dispatch/permissions.h"
#include "server/node_link/replication_service.h"

namespace ebb {
namespace {

// Proxies check a node with PING, so it fails while the node refuses reads for want of its link.
Status check_link(const Call& call, const Clock& clock, const replication::Node& node) {
  if (call.settings().replica_serve_stale_data) return {};
  const SteadyTime now = clock.steady();
  if (node.access(now) != replication::Access::kLinkDown) return {};
  return failure(
      "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.");
}

Status ping(Call& call, const Clock& clock, const replication::Node& node) {
  if (call.size() > 2) return wrong_arity(call.command().name);
  EBB_TRY(check_link(call, clock, node));
  const Reply reply = call.reply();
  if (call.client().is_subscriber() && !reply.is_resp3()) {
    // A subscribed RESP2 client can read only replies that have the shape of a message.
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

Status reset(Call& call, const AccessControl& access, Clients& clients, PubSub& pub_sub,
             Watches& watches, Tracking& tracking) {
  Client& client = call.client();
  clients.set_monitor(client, false);
  pub_sub.forget(client);
  watches.forget(client);
  tracking.stop(client);
  client.transaction.reset();
  client.name.clear();
  client.database = 0;
  client.protocol = Protocol::kResp2;
  access.reset(client);
  client.no_evict = false;
  client.no_touch = false;
  if (client.reply_mode == ReplyMode::kOff) client.reply_mode = ReplyMode::kOn;
  call.reply().status("RESET");
  return {};
}

// A failure leaves the client as it was.
Status authenticate(const Call& call, const AccessControl& access, const Authorizer& authorizer,
                    const Login& login) {
  if (access.log_in(call.client(), login.user, login.password)) return {};
  authorizer.record_failed_login(call.client(), call[0], login.user);
  return wrong_password();
}

Status auth(Call& call, const AccessControl& access, const Authorizer& authorizer) {
  const bool has_password = !access.default_user().needs_no_password();
  const Login login = EBB_TRY(parse_login(call.from(1), has_password));
  EBB_TRY(authenticate(call, access, authorizer, login));
  call.reply().ok();
  return {};
}

void introduce_server(const Call& call, const replication::Node& node) {
  Client& client = call.client();
  const replication::Role role = node.status().role;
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

Status hello(Call& call, const AccessControl& access, const Authorizer& authorizer,
             const replication::Node& node) {
  const HelloOptions greeting = EBB_TRY(parse_hello_options(Options(call.from(1))));
  if (greeting.login) EBB_TRY(authenticate(call, access, authorizer, *greeting.login));
  Client& client = call.client();
  if (client.needs_login()) return hello_needs_login();
  if (greeting.name) client.name = *greeting.name;
  client.protocol = greeting.protocol.value_or(client.protocol);
  introduce_server(call, node);
  return {};
}

}  // namespace

CommandGroup connection_commands() {
  constexpr CommandFlags kAnyTime = kLoading | kStale | kFast | kConnectionCategory;
  constexpr CommandFlags kForAnyone = kAnyTime | kNoScript | kNoAuth | kAllowBusy;
  constexpr CommandFlags kInAnyState = kForAnyone | kNotQueued | kWhileSubscribed;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"ping", -1, kStale | kFast | kConnectionCategory | kWhileSubscribed, {}, inject<ping>,
       "[message]",
       "Answers PONG, or the message."},
      {"echo", 2, kAnyTime, {}, echo, "message", "Returns the message."},
      {"select", 2, kAnyTime, {}, select_database, "index", "Chooses the connection's database."},
      {"quit", -1, kInAnyState, {}, quit, "", "Closes the connection."},
      {"reset", 1, kInAnyState, {}, inject<reset>, "", "Makes the connection as if it were new."},
      {"auth", -2, kForAnyone, {}, inject<auth>, "[username] password",
       "Authenticates the connection."},
      {"hello", -1, kForAnyone, {}, inject<hello>,
       "[protover [AUTH username password] [SETNAME clientname]]",
       "Chooses RESP2 or RESP3, and describes the server."},
  };
  // clang-format on
  return {"connection", kRows};
}

}  // namespace ebb
