#pragma once

#include "server/dispatch/call.h"

namespace ebb {

inline constexpr Event kHdelEvent{EventClass::kHash, "hdel"};

// Logs HPEXPIREAT for `fields` of the key that is the command's first argument.
void log_field_deadline(Call& call, UnixTime deadline, Arguments fields);

}  // namespace ebb
