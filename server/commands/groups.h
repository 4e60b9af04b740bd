#pragma once

#include "server/dispatch/command.h"

// Each file of handlers ends with one of these, which returns its rows. Only all_commands.cc needs
// the declarations, so adding one recompiles nothing else.
namespace ebb {

// Keys and strings
CommandGroup counter_commands();
CommandGroup get_and_set_commands();
CommandGroup substring_commands();
CommandGroup bit_commands();
CommandGroup bitfield_commands();
CommandGroup hyperloglog_commands();
CommandGroup lcs_commands();
CommandGroup key_commands();
CommandGroup listing_commands();
CommandGroup expire_commands();
CommandGroup object_commands();
CommandGroup dump_commands();
CommandGroup database_commands();

// Collections
CommandGroup list_commands();
CommandGroup list_pop_commands();
CommandGroup hash_commands();
CommandGroup hash_deadline_commands();
CommandGroup set_commands();
CommandGroup set_algebra_commands();
CommandGroup sorted_set_commands();
CommandGroup sorted_set_range_commands();
CommandGroup sorted_set_pop_commands();
CommandGroup sorted_set_algebra_commands();
CommandGroup geo_place_commands();
CommandGroup geo_search_commands();
CommandGroup sort_commands();

// Streams
CommandGroup stream_commands();
CommandGroup stream_read_commands();
CommandGroup stream_group_commands();
CommandGroup stream_pending_commands();
CommandGroup stream_info_commands();

// Connections
CommandGroup connection_commands();
CommandGroup transaction_commands();
CommandGroup publish_subscribe_commands();
CommandGroup debug_commands();

// Administration
CommandGroup server_commands();
CommandGroup config_commands();
CommandGroup acl_commands();
CommandGroup client_commands();
CommandGroup client_control_commands();
CommandGroup client_tracking_commands();
CommandGroup command_table_commands();
CommandGroup diagnostic_commands();
CommandGroup memory_commands();
CommandGroup module_and_cluster_commands();

// Scripts
CommandGroup eval_commands();
CommandGroup script_commands();
CommandGroup function_commands();

// Persistence
CommandGroup persistence_commands();

// Replication
CommandGroup role_commands();
CommandGroup sync_commands();
CommandGroup wait_commands();
CommandGroup group_commands();

}  // namespace ebb
