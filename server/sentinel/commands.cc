#include "server/sentinel/commands.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <span>

#include "persistence/base/logging.h"
#include "replication/api/node.h"
#include "server/acl/access_control.h"
#include "server/base/secret.h"
#include "server/base/version.h"
#include "server/base/words.h"
#include "server/commands/common/client_label.h"
#include "server/commands/common/handshake.h"
#include "server/config/settings.h"
#include "server/dispatch/errors.h"
#include "server/sentinel/group_view.h"

namespace ebb::sentinel {
namespace {

struct Request {
  Arguments words;  // after the command's name, and the subcommand's
  Conversation& conversation;
  const Settings& settings;
  const AccessControl& access;
  replication::Node& node;

  Reply reply() const { return conversation.reply(); }
  GroupView group() const { return {settings.group, node.status()}; }
  // Such a client can read only what has the shape of a message.
  bool expects_messages() const {
    return conversation.subscriptions.size() > 0 && conversation.protocol == Protocol::kResp2;
  }
};

// The port has only the default user, which takes any password if none is set.
Status authenticate(const Request& request, const Login& login) {
  const std::string& required = request.settings.sentinel_pass;
  const bool matches = required.empty() || same_secret(login.password, required);
  if (login.user != acl::kDefaultUser || !matches) return wrong_password();
  request.conversation.authenticated = true;
  request.conversation.showed_password = !required.empty();
  return {};
}

Status auth(const Request& request) {
  const Login login = EBB_TRY(parse_login(request.words, !request.settings.sentinel_pass.empty()));
  EBB_TRY(authenticate(request, login));
  request.reply().ok();
  return {};
}

Status hello(const Request& request) {
  const Greeting greeting = EBB_TRY(parse_greeting(Options(request.words)));
  if (greeting.login) EBB_TRY(authenticate(request, *greeting.login));
  Conversation& conversation = request.conversation;
  if (!conversation.authenticated) return hello_needs_login();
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

Status role(const Request& request) {
  request.reply().array(2);
  request.reply().bulk("sentinel");
  request.reply().bulks(std::span(&request.settings.group, 1));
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
  }
  if (wants("sentinel")) {
    writer.section("Sentinel");
    request.group().info(writer);
  }
  request.reply().verbatim(writer.text());
  return {};
}

Status set_name(const Request& request) {
  EBB_TRY(check_label("Client names", request.words[0]));
  request.conversation.name = request.words[0];
  request.reply().ok();
  return {};
}

Status get_name(const Request& request) {
  const std::string& name = request.conversation.name;
  name.empty() ? request.reply().null() : request.reply().bulk(name);
  return {};
}

// Nothing on this port lists clients, so the value is only checked.
Status set_info(const Request& request) {
  const std::string_view attribute = request.words[0];
  if (!same_word(attribute, "lib-name") && !same_word(attribute, "lib-ver")) {
    return failure("ERR Unrecognized option '{}'", attribute);
  }
  EBB_TRY(check_label(attribute, request.words[1]));
  request.reply().ok();
  return {};
}

template <auto Change, Subscriptions::Kind Kind>
Status change_subscriptions(const Request& request) {
  (request.conversation.subscriptions.*Change)(Kind, request.words, request.reply());
  return {};
}

Result<GroupView> named_group(const Request& request) {
  if (request.words[0] != request.settings.group) {
    return failure("ERR No such master with that name");
  }
  return request.group();
}

template <auto Describe>
Status describe_group(const Request& request) {
  const GroupView group = EBB_TRY(named_group(request));
  (group.*Describe)(request.reply());
  return {};
}

Status masters(const Request& request) {
  request.reply().array(1);
  request.group().master(request.reply());
  return {};
}

Status master_address(const Request& request) {
  const Result<GroupView> group = named_group(request);
  group ? group->master_address(request.reply()) : request.reply().null_array();
  return {};
}

// As in Redis, OK means that it has begun.
Status failover(const Request& request) {
  const GroupView group = EBB_TRY(named_group(request));
  if (!request.conversation.showed_password && !request.access.is_open_to_all("failover")) {
    return failure(
        "NOAUTH FAILOVER needs a password on the data port, and so it does here. Set sentinel-pass "
        "and send it with AUTH, or send FAILOVER to the data port");
  }
  if (group.is_handing_over()) return failure("INPROG Failover already in progress");
  if (!group.has_successor()) return failure("NOGOODSLAVE No suitable replica to promote");
  const Status begun = request.node.hand_over({}, [](const Status& outcome) {
    if (!outcome) log_warning("SENTINEL FAILOVER failed: {}", outcome.error().message);
  });
  if (!begun) return failure("ERR {}", begun.error().message);
  request.reply().ok();
  return {};
}

enum Allowance { kOrdinary = 0, kBeforeLogin = 1, kWhileSubscribed = 2 };

struct Row {
  std::string_view name;  // "command" or "command|subcommand"
  size_t least_words;
  size_t most_words;
  Status (*handler)(const Request&);
  int allowances = kOrdinary;
};

constexpr size_t kMany = SIZE_MAX;
constexpr auto kSubscribe = &Subscriptions::subscribe;
constexpr auto kUnsubscribe = &Subscriptions::unsubscribe;
using enum Subscriptions::Kind;

constexpr auto kRows = std::to_array<Row>({
    {"auth", 1, kMany, auth, kBeforeLogin},
    {"hello", 0, kMany, hello, kBeforeLogin},
    {"quit", 0, kMany, quit, kBeforeLogin | kWhileSubscribed},
    {"ping", 0, 1, ping, kWhileSubscribed},
    {"role", 0, 0, role},
    {"info", 0, kMany, info},
    {"client|setname", 1, 1, set_name},
    {"client|getname", 0, 0, get_name},
    {"client|setinfo", 2, 2, set_info},
    {"subscribe", 1, kMany, change_subscriptions<kSubscribe, kChannel>, kWhileSubscribed},
    {"psubscribe", 1, kMany, change_subscriptions<kSubscribe, kPattern>, kWhileSubscribed},
    {"unsubscribe", 0, kMany, change_subscriptions<kUnsubscribe, kChannel>, kWhileSubscribed},
    {"punsubscribe", 0, kMany, change_subscriptions<kUnsubscribe, kPattern>, kWhileSubscribed},
    {"sentinel|masters", 0, 0, masters},
    {"sentinel|master", 1, 1, describe_group<&GroupView::master>},
    {"sentinel|replicas", 1, 1, describe_group<&GroupView::replicas>},
    {"sentinel|slaves", 1, 1, describe_group<&GroupView::replicas>},
    {"sentinel|sentinels", 1, 1, describe_group<&GroupView::sentinels>},
    {"sentinel|ckquorum", 1, 1, describe_group<&GroupView::check_quorum>},
    {"sentinel|get-master-addr-by-name", 1, 1, master_address},
    {"sentinel|failover", 1, 1, failover},
});

// Takes the names that it has matched off `words`.
Result<const Row*> find_row(Arguments& words) {
  const std::string command = to_lower(words[0]);
  const bool has_subcommands = command == "client" || command == "sentinel";
  if (has_subcommands && words.size() < 2) return wrong_arity(command);
  const std::string name = has_subcommands ? command + '|' + to_lower(words[1]) : command;
  const auto* row = std::ranges::find(kRows, name, &Row::name);
  if (row == kRows.end() || command.contains('|')) {
    return failure("ERR unknown {} '{}' on the Sentinel port",
                   has_subcommands ? "subcommand" : "command", words[has_subcommands ? 1 : 0]);
  }
  words = words.subspan(has_subcommands ? 2 : 1);
  if (words.size() < row->least_words || words.size() > row->most_words) return wrong_arity(name);
  return row;
}

Status run(Request request) {
  const Row* row = EBB_TRY(find_row(request.words));
  if (!request.conversation.authenticated && (row->allowances & kBeforeLogin) == 0) {
    return failure("NOAUTH Authentication required.");
  }
  if (request.expects_messages() && (row->allowances & kWhileSubscribed) == 0) {
    return failure(
        "ERR Can't execute '{}': only (P)SUBSCRIBE / (P)UNSUBSCRIBE / PING / QUIT are allowed in "
        "this context",
        row->name);
  }
  return row->handler(request);
}

}  // namespace

void execute(Arguments words, Conversation& conversation, const Settings& settings,
             const AccessControl& access, replication::Node& node) {
  if (const Status status = run({words, conversation, settings, access, node}); !status) {
    conversation.reply().error(status.error().message);
  }
}

}  // namespace ebb::sentinel
