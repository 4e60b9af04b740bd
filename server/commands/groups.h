#pragma once

#include "server/dispatch/command.h"

// Each file of handlers ends with one of these, which returns its rows. Only all_commands.cc needs
// the declarations, so adding one recompiles nothing else.
namespace ebb {

// Keys and strings
CommandGroup counter_commands();

// Collections
CommandGroup list_commands();
CommandGroup list_pop_commands();
CommandGroup hash_commands();
CommandGroup set_commands();
CommandGroup set_algebra_commands();
CommandGroup sorted_set_commands();
CommandGroup sorted_set_range_commands();
CommandGroup sorted_set_pop_commands();
CommandGroup sorted_set_algebra_commands();
CommandGroup sort_commands();

// Connections

// Administration

// Persistence

// Replication

}  // namespace ebb
