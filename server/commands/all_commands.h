#pragma once

#include <vector>

#include "server/dispatch/command.h"

namespace ebb {

// The rows of every file of handlers.
std::vector<CommandGroup> all_commands();

}  // namespace ebb
