#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "server/acl/access_request.h"
#include "server/acl/catalog.h"
#include "server/acl/denial_log.h"
#include "server/dispatch/command.h"

// Judges requests by their rows in the command table. Each must have the right arity.
namespace ebb {

class Clock;
class CommandTable;
struct Client;
struct Settings;
struct Stats;
namespace acl {
class User;
}

acl::Catalog catalog_of(const CommandTable& commands);

// Checks requests against their client's user. It counts each denial and adds it to ACL LOG.
class Authorizer {
 public:
  Authorizer(const Settings& settings, const Clock& clock, Stats& stats, acl::DenialLog& denials)
      : settings_(settings), clock_(clock), stats_(stats), denials_(denials) {}

  // Succeeds if the client has logged in, where it must, and its user may make the request. The
  // error is the reply, worded for the context.
  [[nodiscard]] Status check(const Client& client, const Command& command, Arguments arguments,
                             acl::Context context) const;
  void record_failed_login(const Client& client, std::string_view command,
                           std::string_view user) const;

 private:
  void record_denial(const Client& client, acl::DenialLog::DeniedRequest event) const;

  const Settings& settings_;
  const Clock& clock_;
  Stats& stats_;
  acl::DenialLog& denials_;
};

// Asks what Authorizer::check asks, but records no denial.
bool is_permitted(const Client& client, const Command& command, Arguments arguments);
// For a request that reads keys which none of its words name, as SORT's BY and GET do.
bool may_read_any_key(const Client& client, const Command& command, Arguments arguments);
// For ACL DRYRUN: why the user may not make the request, if it may not.
std::optional<std::string> explain_denial(const acl::User& user, const Command& command,
                                          Arguments arguments);

}  // namespace ebb
