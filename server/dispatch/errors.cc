#include "server/dispatch/errors.h"

namespace ebb {

std::unexpected<Error> syntax_error() {
  return failure("ERR syntax error");
}

std::unexpected<Error> wrong_type() {
  return failure("WRONGTYPE Operation against a key holding the wrong kind of value");
}

std::unexpected<Error> not_an_integer() {
  return failure("ERR value is not an integer or out of range");
}

std::unexpected<Error> not_a_float() {
  return failure("ERR value is not a valid float");
}

std::unexpected<Error> no_such_key() {
  return failure("ERR no such key");
}

std::unexpected<Error> wrong_arity(std::string_view command) {
  return failure("ERR wrong number of arguments for '{}' command", command);
}

}  // namespace ebb
