#pragma once

#include <expected>
#include <string_view>

#include "persistence/common/result.h"

// Error replies that many commands share. Others are written in place: failure("ERR ...").
namespace ebb {

std::unexpected<Error> syntax_error();
std::unexpected<Error> wrong_type();
std::unexpected<Error> not_an_integer();
std::unexpected<Error> not_a_float();
std::unexpected<Error> no_such_key();
// `command` is the name in the table.
std::unexpected<Error> wrong_arity(std::string_view command);

}  // namespace ebb
