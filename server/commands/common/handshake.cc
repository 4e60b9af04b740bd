#include "server/commands/common/handshake.h"

#include "server/acl/user.h"
#include "server/commands/common/client_label.h"
#include "server/dispatch/errors.h"

namespace ebb {

Result<HelloOptions> parse_hello_options(Options options) {
  HelloOptions parsed;
  if (options.done()) return parsed;
  const int64_t version = EBB_TRY(
      integer_from(options.next(), "ERR Protocol version is not an integer or out of range"));
  if (version != 2 && version != 3) return failure("NOPROTO unsupported protocol version");
  parsed.protocol = static_cast<Protocol>(version);
  while (!options.done()) {
    if (options.accept("auth", 2)) {
      parsed.login = Login{options.next(), options.next()};
    } else if (options.accept("setname", 1)) {
      parsed.name = options.next();
      EBB_TRY(check_label("Client names", *parsed.name));
    } else {
      return failure("ERR Syntax error in HELLO option '{}'", options.next());
    }
  }
  return parsed;
}

Result<Login> parse_login(Arguments words, bool has_password) {
  if (words.size() > 2) return syntax_error();
  if (words.size() == 2) return Login{words[0], words[1]};
  if (!has_password) {
    return failure(
        "ERR AUTH <password> called without any password configured for the default user. Are you "
        "sure your configuration is correct?");
  }
  return Login{acl::kDefaultUser, words[0]};
}

std::unexpected<Error> wrong_password() {
  return failure("WRONGPASS invalid username-password pair or user is disabled.");
}

std::unexpected<Error> hello_needs_login() {
  return failure(
      "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO "
      "<proto> AUTH <user> <pass> option can be used to authenticate the client and select the "
      "RESP protocol version at the same time");
}

}  // namespace ebb
