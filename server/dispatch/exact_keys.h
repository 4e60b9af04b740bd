#pragma once

#include <vector>

#include "server/dispatch/command.h"

namespace ebb {

// As keys_of, but where a row has kKeyVariableFlags, with the flags of this very request.
std::vector<KeyUse> exact_keys_of(const CommandSpec& command, Arguments arguments);

}  // namespace ebb
