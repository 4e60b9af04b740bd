// The handshake and the subscriptions of a connection to the Sentinel port.

#include <array>

#include "server/acl/user.h"
#include "server/base/secret.h"
#include "server/base/version.h"
#include "server/commands/common/handshake.h"
#include "server/dispatch/errors.h"
#include "server/sentinel/sentinel_call.h"

namespace ebb::sentinel {
namespace {

// The port has only the default user, which takes any password if none is set.
Status authenticate(const SentinelCall& call, const Login& login) {
  const std::string& required = call.policy.password;
  const bool matches = required.empty() || same_secret(login.password, required);
  if (login.user != acl::kDefaultUser || !matches) return wrong_password();
  call.client.authenticated = true;
  call.client.showed_password = !required.empty();
  return {};
}

Status auth(const SentinelCall& call) {
  const Login login = EBB_TRY(parse_login(call.words, !call.policy.password.empty()));
  EBB_TRY(authenticate(call, login));
  call.reply().ok();
  return {};
}

Status hello(const SentinelCall& call) {
  const HelloOptions greeting = EBB_TRY(parse_hello_options(Options(call.words)));
  if (greeting.login) EBB_TRY(authenticate(call, *greeting.login));
  SentinelClient& client = call.client;
  if (!client.authenticated) return hello_needs_login();
  EBB_TRY(call.monitor.check_informed());
  if (greeting.name) client.name = *greeting.name;
  client.protocol = greeting.protocol.value_or(client.protocol);

  const auto field = [&call](std::string_view name) {
    call.reply().bulk(name);
    return call.reply();
  };
  call.reply().map(6);
  field("server").bulk("redis");
  field("version").bulk(kRedisVersion);
  field("proto").integer(static_cast<int64_t>(client.protocol));
  field("id").count(client.id);
  field("mode").bulk("sentinel");
  field("modules").array(0);
  return {};
}

Status ping(const SentinelCall& call) {
  if (call.words.size() > 1) return wrong_arity("ping");
  // A subscriber pings to keep its connection, which is still of use.
  if (call.client.subscriptions.size() == 0) EBB_TRY(call.monitor.check_informed());
  const Reply reply = call.reply();
  const std::string_view message = call.words.empty() ? "" : call.words[0];
  if (call.expects_messages()) {
    reply.bulks(std::array<std::string_view, 2>{"pong", message});
  } else {
    call.words.empty() ? reply.status("PONG") : reply.bulk(message);
  }
  return {};
}

Status quit(const SentinelCall& call) {
  call.client.closing = true;
  call.reply().ok();
  return {};
}

template <Subscriptions::Kind Kind>
Status subscribe(const SentinelCall& call) {
  Subscriptions& subscriptions = call.client.subscriptions;
  // Lettuce subscribes again by itself when a Sentinel is back, but asks nothing until an event.
  const std::optional<SentinelEvent> reset = call.monitor.recent_reset();
  const bool heard = reset && subscriptions.covers(reset->channel);
  subscriptions.subscribe(Kind, call.words, call.reply());
  if (reset && !heard) subscriptions.deliver(reset->channel, reset->message, call.reply());
  return {};
}

template <Subscriptions::Kind Kind>
Status unsubscribe(const SentinelCall& call) {
  call.client.subscriptions.unsubscribe(Kind, call.words, call.reply());
  return {};
}

}  // namespace

std::span<const Row> connection_rows() {
  using enum Subscriptions::Kind;
  constexpr CommandFlags kListens = kPubSub | kLoading | kWhileSubscribed;
  // clang-format off
  static constexpr Row kRows[] = {
      {"auth", -2, kNoAuth | kLoading, auth, "[username] password",
       "Authenticates the connection."},
      {"hello", -1, kNoAuth, hello, "[protover [AUTH username password] [SETNAME clientname]]",
       "Chooses RESP2 or RESP3, and describes the server."},
      {"quit", -1, kNoAuth | kLoading | kWhileSubscribed, quit, "", "Closes the connection."},
      {"ping", -1, kWhileSubscribed, ping, "[message]", "Answers PONG, or the message."},
      {"subscribe", -2, kListens, subscribe<kChannel>, "channel [channel ...]",
       "Listens for events."},
      {"psubscribe", -2, kListens, subscribe<kPattern>, "pattern [pattern ...]",
       "Listens for the events that match."},
      {"unsubscribe", -1, kListens, unsubscribe<kChannel>, "[channel [channel ...]]",
       "Stops listening for events."},
      {"punsubscribe", -1, kListens, unsubscribe<kPattern>, "[pattern [pattern ...]]",
       "Stops listening for the events that match."},
  };
  // clang-format on
  return kRows;
}

}  // namespace ebb::sentinel
