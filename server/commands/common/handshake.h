#pragma once

#include <optional>
#include <string_view>

#include "persistence/base/result.h"
#include "server/dispatch/arguments.h"
#include "server/protocol/reply.h"

// The parts of HELLO and AUTH that the data port and the Sentinel port share. `required` is the
// port's password, or empty if it has none.
namespace ebb {

struct Login {
  std::string_view user;
  std::string_view password;
};

struct Greeting {
  std::optional<Protocol> protocol;
  std::optional<Login> login;
  std::optional<std::string_view> name;
};

// These take the words after the command's name. AUTH has at least one.
Result<Greeting> parse_greeting(Options options);
Result<Login> parse_login(Arguments words, std::string_view required);

// Where no password is required, the default user takes any.
Status check_login(const Login& login, std::string_view required);
std::unexpected<Error> hello_needs_login();

}  // namespace ebb
