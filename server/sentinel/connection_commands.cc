// The handshake and the subscriptions of a connection to the Sentinel port.

#include <array>

#include "server/acl/user.h"
#include "server/base/secret.h"
#include "server/base/version.h"
#include "server/commands/common/handshake.h"
#include "server/dispatch/errors.h"
#include "server/sentinel/request.h"

namespace ebb::sentinel {
namespace {

// The port has only the default user, which takes any password if none is set.
Status authenticate(const Request& request, const Login& login) {
  const std::string& required = request.policy.password;
  const bool matches = required.empty() || same_secret(login.password, required);
  if (login.user != acl::kDefaultUser || !matches) return wrong_password();
  request.conversation.authenticated = true;
  request.conversation.showed_password = !required.empty();
  return {};
}

Status auth(const Request& request) {
  const Login login = EBB_TRY(parse_login(request.words, !request.policy.password.empty()));
  EBB_TRY(authenticate(request, login));
  request.reply().ok();
  return {};
}

Status hello(const Request& request) {
  const Greeting greeting = EBB_TRY(parse_greeting(Options(request.words)));
  if (greeting.login) EBB_TRY(authenticate(request, *greeting.login));
  Conversation& conversation = request.conversation;
  if (!conversation.authenticated) return hello_needs_login();
  EBB_TRY(request.monitor.check_informed());
  if (greeting.name) conversation.name = *greeting.name;
  conversation.protocol = greeting.protocol.value_or(conversation.protocol);

  const auto field = [&request](std::string_view name) {
    request.reply().bulk(name);
    return request.reply();
  };
  request.reply().map(6);
  field("server").bulk("redis");
  field("version").bulk(kRedisVersion);
  field("proto").integer(static_cast<int64_t>(conversation.protocol));
  field("id").count(conversation.id);
  field("mode").bulk("sentinel");
  field("modules").array(0);
  return {};
}

Status ping(const Request& request) {
  if (request.words.size() > 1) return wrong_arity("ping");
  // A subscriber pings to keep its connection, which is still of use.
  if (request.conversation.subscriptions.size() == 0) EBB_TRY(request.monitor.check_informed());
  const Reply reply = request.reply();
  const std::string_view message = request.words.empty() ? "" : request.words[0];
  if (request.expects_messages()) {
    reply.bulks(std::array<std::string_view, 2>{"pong", message});
  } else {
    request.words.empty() ? reply.status("PONG") : reply.bulk(message);
  }
  return {};
}

Status quit(const Request& request) {
  request.conversation.over = true;
  request.reply().ok();
  return {};
}

template <Subscriptions::Kind Kind>
Status subscribe(const Request& request) {
  Subscriptions& subscriptions = request.conversation.subscriptions;
  // Lettuce subscribes again by itself when a Sentinel is back, but asks nothing until an event.
  const std::optional<Event> reset = request.monitor.recent_reset();
  const bool heard = reset && subscriptions.covers(reset->channel);
  subscriptions.subscribe(Kind, request.words, request.reply());
  if (reset && !heard) subscriptions.deliver(reset->channel, reset->message, request.reply());
  return {};
}

template <Subscriptions::Kind Kind>
Status unsubscribe(const Request& request) {
  request.conversation.subscriptions.unsubscribe(Kind, request.words, request.reply());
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
