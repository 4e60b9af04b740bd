#pragma once

#include "server/dispatch/command.h"

// Each file of handlers ends with one of these, which returns its rows. Only all_commands.cc needs
// the declarations, so adding one recompiles nothing else.
namespace ebb {

// Keys and strings
CommandGroup counter_commands();

// Collections

// Connections

// Administration

// Persistence

// Replication

}  // namespace ebb
