#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "server/acl/catalog.h"
#include "server/acl/demand.h"
#include "server/dispatch/command.h"
#include "server/dispatch/services.h"

// Judges requests by their rows in the command table. Each must have the right arity.
namespace ebb {

struct Client;
namespace acl {
class User;
}

acl::Catalog catalog_of(const CommandTable& commands);

// Whether the client has logged in, if it must, and its user may make the request. A denial is
// counted and goes to ACL LOG; the error is the reply, worded for the context.
[[nodiscard]] Status check_permission(const Services& services, const Client& client,
                                      const Command& command, Arguments arguments,
                                      acl::Context context);
// The same question, leaving no trace.
bool is_permitted(const Client& client, const Command& command, Arguments arguments);
// For a request that reads keys which none of its words name, as SORT's BY and GET do.
bool may_read_any_key(const Client& client, const Command& command, Arguments arguments);
// For ACL DRYRUN: why the user may not make the request, if it may not.
std::optional<std::string> explain_denial(const acl::User& user, const Command& command,
                                          Arguments arguments);

void record_failed_login(const Services& services, const Client& client, std::string_view command,
                         std::string_view user);

}  // namespace ebb
