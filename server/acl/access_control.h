#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "server/acl/denial_log.h"
#include "server/acl/replica_gate.h"
#include "server/acl/user.h"

namespace ebb {

class Clients;
class Configuration;
struct Client;

// This node's users, and which of them each client is. Every change to a user goes through here, so
// that the clients and the other ports follow it at once.
class AccessControl {
 public:
  // It starts with the default user alone, whose password is `requirepass`.
  AccessControl(acl::Catalog catalog, Configuration& configuration, Clients& clients);
  AccessControl(const AccessControl&) = delete;
  AccessControl& operator=(const AccessControl&) = delete;

  // Adds the users of the `user` lines or of `aclfile`. Call it before serving anyone.
  [[nodiscard]] Status load_configured_users();

  const acl::Users& users() const { return users_; }
  // Null if there is none.
  const acl::User* find(std::string_view name) const;
  const acl::User& default_user() const { return *find(acl::kDefaultUser); }

  // Makes the client the default user, logged in only if that needs no password.
  void reset(Client& client) const;
  // A failure leaves the client as it was.
  bool log_in(Client& client, std::string_view name, std::string_view password) const;

  // These close the clients whose user, or one of whose subscriptions, is withdrawn; `caller` first
  // gets its reply. A failure changes nothing, and is worded as the reply, less the "ERR".
  [[nodiscard]] Status set_user(std::string_view name, Arguments rules, const Client& caller);
  [[nodiscard]] Result<size_t> remove_users(Arguments names, const Client& caller);
  [[nodiscard]] Status load_file(const Client& caller);

  [[nodiscard]] Status save_file() const;
  // Gives the configuration the `user` lines that CONFIG REWRITE should write.
  void update_user_lines() const;

  // Whether protected mode is keeping other hosts out.
  bool is_local_only() const;
  // Whether a client that has shown no password may run this command, which takes no keys.
  bool is_open_to_all(std::string_view command) const;
  std::shared_ptr<const acl::ReplicaGate> replica_gate() const;
  // Calls `observer` now, and whenever the last three answers may have changed.
  void observe(std::function<void()> observer);

  acl::DenialLog& denials() { return denials_; }

 private:
  acl::Vocabulary vocabulary() const;
  acl::User initial_default_user() const;
  Result<std::string> file_path() const;
  void replace_users(acl::Users users, const Client* caller);
  void revoke_clients_of(const acl::User& user, const Client* caller);
  void revoke(Client& client, const Client* caller);
  void update_authorization(Client& client) const;
  void follow_change(const Client* caller);

  const acl::Catalog catalog_;
  Configuration& configuration_;
  Clients& clients_;
  acl::Users users_;
  acl::DenialLog denials_;
  std::vector<std::function<void()>> observers_;
};

}  // namespace ebb
