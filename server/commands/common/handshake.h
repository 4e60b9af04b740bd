#pragma once

#include <optional>
#include <string_view>

#include "persistence/common/result.h"
#include "server/dispatch/arguments.h"
#include "server/protocol/reply.h"

// The parts of HELLO and AUTH that the data port and the Sentinel port share.
namespace ebb {

struct Login {
  std::string_view user;
  std::string_view password;
};

struct HelloOptions {
  std::optional<Protocol> protocol;
  std::optional<Login> login;
  std::optional<std::string_view> name;
};

// These take the words after the command's name. AUTH has at least one.
Result<HelloOptions> parse_hello_options(Options options);
// `has_password` says whether the port's default user needs one.
Result<Login> parse_login(Arguments words, bool has_password);

std::unexpected<Error> wrong_password();
std::unexpected<Error> hello_needs_login();

}  // namespace ebb
