#include "server/dispatch/permissions.h"

#include <algorithm>

#include "server/acl/user.h"
#include "server/clients/client.h"
#include "server/config/settings.h"
#include "server/dispatch/categories.h"
#include "server/dispatch/client_description.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/exact_keys.h"
#include "server/dispatch/unsupported.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

using acl::Reason;
using acl::Resource;

acl::KeyAccess access_needed(KeyFlags flags) {
  acl::KeyAccess access = 0;
  if ((flags & kKeyAccess) != 0) access |= acl::kReadAccess;
  if ((flags & (kKeyInsert | kKeyUpdate | kKeyDelete)) != 0) access |= acl::kWriteAccess;
  return access;
}

// Leaving a channel needs no permission.
std::vector<Resource> channels_named(const Command& command, Arguments arguments) {
  const std::string_view name = command.name;
  if (name == "publish" || name == "spublish") return {{Resource::Kind::kChannel, 1}};
  if (name != "subscribe" && name != "ssubscribe" && name != "psubscribe") return {};
  const auto kind =
      name == "psubscribe" ? Resource::Kind::kChannelPattern : Resource::Kind::kChannel;
  std::vector<Resource> resources;
  for (size_t index = 1; index < arguments.size(); ++index) resources.push_back({kind, index});
  return resources;
}

std::vector<Resource> keys_named(const Command& command, Arguments arguments) {
  std::vector<Resource> resources;
  for (const KeyUse& use : exact_keys_of(command, arguments)) {
    resources.push_back({Resource::Kind::kKey, use.index, access_needed(use.flags)});
  }
  return resources;
}

acl::AccessRequest access_request_of(const acl::User& user, const Command& command,
                                     Arguments arguments) {
  if (!user.limits_keys_or_channels()) return {command.number, arguments};
  return {
      command.number, arguments,
      command.has(kPubSub) ? channels_named(command, arguments) : keys_named(command, arguments)};
}

std::optional<acl::Denial> denial_of(const acl::User& user, const Command& command,
                                     Arguments arguments) {
  if (command.has(kNoAuth)) return std::nullopt;
  return user.judge(access_request_of(user, command, arguments));
}

std::string_view resource_kind(Reason reason) {
  return reason == Reason::kKey ? "key" : "channel";
}

// The text does not name the key or channel, since error replies end up in applications' logs.
std::string denial_text(const acl::User& user, const Command& command, Reason reason) {
  if (reason == Reason::kCommand) {
    return fmt::format("User {} has no permissions to run the '{}' command", user.name(),
                       command.name);
  }
  return fmt::format("No permissions to access a {}", resource_kind(reason));
}

std::unexpected<Error> denied_since_queueing(Reason reason) {
  std::string_view act = "execute the command or subcommand";
  if (reason == Reason::kKey) act = "touch the specified keys";
  if (reason == Reason::kChannel) act = "access one of the channels used as arguments";
  return failure(
      "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC "
      "call. This command is no longer allowed for the following reason: no permission to {}",
      act);
}

uint64_t& denial_counter(Stats& stats, Reason reason) {
  if (reason == Reason::kCommand) return stats.acl_access_denied_cmd;
  if (reason == Reason::kKey) return stats.acl_access_denied_key;
  return reason == Reason::kChannel ? stats.acl_access_denied_channel
                                    : stats.acl_access_denied_auth;
}

}  // namespace

acl::Catalog catalog_of(const CommandTable& commands) {
  acl::Catalog catalog{.categories = category_names()};
  for (const Command& command : commands.all()) {
    catalog.commands.push_back({command.name, categories_of(command)});
  }
  for (const MissingFeature& feature : missing_features()) {
    for (const std::string_view name : acl::rule_words(feature.commands)) {
      if (!catalog.number_of(name))
        catalog.commands.push_back({name, {"admin", "slow", "dangerous"}});
      catalog.commands[*catalog.number_of(name)].absent = true;
    }
  }
  return catalog;
}

Status Authorizer::check(const Client& client, const Command& command, Arguments arguments,
                         acl::Context context) const {
  if (client.authorization == Authorization::kUnrestricted || command.has(kNoAuth)) return {};
  if (client.needs_login()) return failure("NOAUTH Authentication required.");
  const acl::User& user = *client.user;
  const std::optional<acl::Denial> denial = denial_of(user, command, arguments);
  if (!denial) return {};

  const Reason reason = denial->reason;
  const std::string_view object =
      reason == Reason::kCommand ? command.name : arguments[denial->index];
  record_denial(client, {reason, context, object, user.name()});
  if (context == acl::Context::kExec) return denied_since_queueing(reason);
  return failure("{} {}",
                 context == acl::Context::kScript ? "ERR ACL failure in script:" : "NOPERM",
                 denial_text(user, command, reason));
}

void Authorizer::record_failed_login(const Client& client, std::string_view command,
                                     std::string_view user) const {
  const auto context = client.transaction ? acl::Context::kQueueing : acl::Context::kTopLevel;
  record_denial(client, {Reason::kLogin, context, command, user});
}

void Authorizer::record_denial(const Client& client, acl::DenialLog::DeniedRequest event) const {
  ++denial_counter(stats_, event.reason);
  const std::string description = describe_client(client, clock_.steady());
  event.client = description;
  denials_.record(event, clock_.wall(), settings_.acllog_max_len);
}

bool is_permitted(const Client& client, const Command& command, Arguments arguments) {
  if (client.authorization == Authorization::kUnrestricted) return true;
  return client.needs_login() ? command.has(kNoAuth) : !denial_of(*client.user, command, arguments);
}

bool may_read_any_key(const Client& client, const Command& command, Arguments arguments) {
  if (client.user == nullptr) return !client.needs_login();
  const acl::AccessRequest request = access_request_of(*client.user, command, arguments);
  return std::ranges::any_of(client.user->selectors(), [&](const acl::Selector& selector) {
    return selector.reads_every_key() && !selector.judge(request);
  });
}

std::optional<std::string> explain_denial(const acl::User& user, const Command& command,
                                          Arguments arguments) {
  const std::optional<acl::Denial> denial = denial_of(user, command, arguments);
  if (!denial) return std::nullopt;
  if (denial->reason == Reason::kCommand) return denial_text(user, command, denial->reason);
  return fmt::format("User {} has no permissions to access the '{}' {}", user.name(),
                     arguments[denial->index], resource_kind(denial->reason));
}

}  // namespace ebb
