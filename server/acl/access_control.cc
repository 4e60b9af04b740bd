#include "server/acl/access_control.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/logging.h"
#include "server/acl/password.h"
#include "server/acl/user_files.h"
#include "server/clients/clients.h"
#include "server/config/configuration.h"

namespace ebb {
namespace {

bool may_keep_subscriptions(Client& client) {
  return std::ranges::all_of(
      std::array{Topic::kChannel, Topic::kPattern, Topic::kShardChannel}, [&](Topic topic) {
        return std::ranges::all_of(client.subscribed(topic), [&](const std::string& name) {
          return client.user->allows_channel(name, topic == Topic::kPattern);
        });
      });
}

}  // namespace

AccessControl::AccessControl(acl::Catalog catalog, Configuration& configuration, Clients& clients)
    : catalog_(std::move(catalog)), configuration_(configuration), clients_(clients) {
  users_.emplace(acl::kDefaultUser, initial_default_user());
  // The password is changed only once CONFIG SET has succeeded. An observer would also run to undo
  // a failed one, and that would wipe the passwords that ACL SETUSER gave.
  configuration.after_change("requirepass", [this] {
    users_.find(acl::kDefaultUser)->second.require_password(configuration_.settings().requirepass);
    follow_change(nullptr);
  });
  configuration.after_change("protected-mode", [this] { follow_change(nullptr); });
}

Status AccessControl::load_configured_users() {
  const UserLines& lines = configuration_.user_lines();
  const bool has_file = !configuration_.settings().aclfile.empty();
  if (has_file && !lines.empty()) {
    return failure("define users either in aclfile or with `user` lines, not both");
  }
  replace_users(EBB_TRY(has_file ? acl::read_acl_file(*file_path(), vocabulary())
                                 : acl::users_from(lines, vocabulary())),
                nullptr);
  return {};
}

const acl::User* AccessControl::find(std::string_view name) const {
  const auto found = users_.find(name);
  return found == users_.end() ? nullptr : &found->second;
}

void AccessControl::reset(Client& client) const {
  client.user = &default_user();
  client.authenticated = client.user->is_open();
  update_authorization(client);
}

bool AccessControl::log_in(Client& client, std::string_view name, std::string_view password) const {
  // The password is hashed before the user is looked up, so that timing does not show which names
  // exist.
  const std::string hash = acl::hash_password(password);
  const acl::User* const user = find(name);
  if (user == nullptr || !user->accepts(hash)) return false;
  client.user = user;
  client.authenticated = true;
  update_authorization(client);
  return true;
}

Status AccessControl::set_user(std::string_view name, Arguments rules, const Client& caller) {
  EBB_TRY(acl::check_user_name(name));
  const acl::User* const present = find(name);
  acl::User changed = present != nullptr ? *present : acl::User(name, vocabulary());
  if (const auto applied = changed.apply(rules, vocabulary()); !applied) {
    const acl::RuleError& error = applied.error();
    if (error.rule.empty()) return failure("{}", error.cause);
    return failure("Error in ACL SETUSER modifier '{}': {}", error.rule, error.cause);
  }
  users_.insert_or_assign(std::string(name), std::move(changed));
  follow_change(&caller);
  return {};
}

Result<size_t> AccessControl::remove_users(Arguments names, const Client& caller) {
  if (std::ranges::count(names, acl::kDefaultUser) > 0) {
    return failure("The 'default' user cannot be removed");
  }
  const size_t before = users_.size();
  for (const std::string_view name : names) {
    const auto found = users_.find(name);
    if (found == users_.end()) continue;
    revoke_clients_of(found->second, &caller);
    users_.erase(found);
  }
  follow_change(&caller);
  return before - users_.size();
}

Status AccessControl::load_file(const Client& caller) {
  const std::string path = EBB_TRY(file_path());
  Result<acl::Users> loaded = acl::read_acl_file(path, vocabulary());
  if (!loaded) return failure("{}. The users have not changed", loaded.error().message);
  replace_users(*std::move(loaded), &caller);
  return {};
}

Status AccessControl::save_file() const {
  const std::string path = EBB_TRY(file_path());
  return acl::write_acl_file(path, users_);
}

void AccessControl::update_user_lines() const {
  if (!configuration_.settings().aclfile.empty()) return;
  UserLines lines;
  for (const auto& [name, user] : users_) lines.emplace(name, user.rules());
  // A line that only repeats `requirepass` would override a later edit of that setting.
  const std::string name(acl::kDefaultUser);
  if (lines[name] == initial_default_user().rules() &&
      !configuration_.user_lines().contains(name)) {
    lines.erase(name);
  }
  configuration_.set_user_lines(std::move(lines));
}

bool AccessControl::is_local_only() const {
  return configuration_.settings().protected_mode && default_user().needs_no_password();
}

bool AccessControl::is_open_to_all(std::string_view command) const {
  return default_user().is_open() && !default_user().judge({catalog_.number_of(command).value()});
}

std::shared_ptr<const acl::ReplicaGate> AccessControl::replica_gate() const {
  const acl::AccessRequest psync{catalog_.number_of("psync").value()};
  const acl::AccessRequest replconf{catalog_.number_of("replconf").value()};
  acl::Users allowed;
  for (const auto& [name, user] : users_) {
    if (!user.judge(psync) && !user.judge(replconf)) allowed.emplace(name, user);
  }
  return std::make_shared<const acl::ReplicaGate>(std::move(allowed), is_local_only());
}

void AccessControl::observe(std::function<void()> observer) {
  observers_.emplace_back(std::move(observer))();
}

acl::Vocabulary AccessControl::vocabulary() const {
  return {catalog_, configuration_.settings().acl_pubsub_default == ChannelDefault::kAll};
}

acl::User AccessControl::initial_default_user() const {
  static constexpr std::string_view kEverything[] = {"on", "~*", "&*", "+@all"};
  acl::User user(acl::kDefaultUser, vocabulary());
  EBB_CHECK(user.apply(kEverything, vocabulary()).has_value());
  user.require_password(configuration_.settings().requirepass);
  return user;
}

Result<std::string> AccessControl::file_path() const {
  const Settings& settings = configuration_.settings();
  if (settings.aclfile.empty()) {
    return failure(
        "This Redis instance is not configured to use an ACL file. Set aclfile, or use CONFIG "
        "REWRITE to keep the users in the configuration file.");
  }
  return (std::filesystem::path(settings.dir) / settings.aclfile).string();
}

void AccessControl::replace_users(acl::Users users, const Client* caller) {
  acl::User& fresh =
      users.try_emplace(std::string(acl::kDefaultUser), initial_default_user()).first->second;
  // Redis writes "user default on nopass" into files unasked. That must not cancel a password.
  if (const std::string& password = configuration_.settings().requirepass; !password.empty()) {
    if (fresh.needs_no_password()) fresh.require_password(password);
    if (!fresh.accepts(acl::hash_password(password))) {
      log_warning("requirepass has no effect: the default user's own definition overrides it");
    }
  }
  // Clients point to the default user, so it stays where it is.
  auto kept = users_.extract(users_.find(acl::kDefaultUser));
  kept.mapped() = std::move(fresh);
  users.erase(kept.key());
  users.insert(std::move(kept));
  users_.swap(users);
  for (const auto& [name, user] : users) revoke_clients_of(user, caller);
  follow_change(caller);
}

void AccessControl::revoke_clients_of(const acl::User& user, const Client* caller) {
  for (const auto& [id, client] : clients_.all()) {
    if (client->user == &user) revoke(*client, caller);
  }
}

// A client with no user cannot run even what is left of its transaction.
void AccessControl::revoke(Client& client, const Client* caller) {
  client.user = nullptr;
  client.authenticated = false;
  client.authorization = Authorization::kMustLogIn;
  if (&client == caller) {
    client.close_after_reply = true;
  } else {
    clients_.close(client);
  }
}

void AccessControl::update_authorization(Client& client) const {
  if (!client.authenticated && !default_user().is_open()) {
    client.authorization = Authorization::kMustLogIn;
  } else {
    client.authorization =
        client.user->is_unrestricted() ? Authorization::kUnrestricted : Authorization::kRestricted;
  }
}

void AccessControl::follow_change(const Client* caller) {
  for (const auto& [id, client] : clients_.all()) {
    if (client->user == nullptr) continue;
    update_authorization(*client);
    if (!may_keep_subscriptions(*client)) revoke(*client, caller);
  }
  for (const std::function<void()>& observer : observers_) observer();
}

}  // namespace ebb
