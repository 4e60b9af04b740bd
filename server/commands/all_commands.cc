#include "server/commands/all_commands.h"

#include "server/commands/groups.h"

namespace ebb {

std::vector<CommandGroup> all_commands() {
  return {
      // Keys and strings
      counter_commands(),
      get_and_set_commands(),
      substring_commands(),
      bit_commands(),
      bitfield_commands(),
      hyperloglog_commands(),
      lcs_commands(),
      key_commands(),
      listing_commands(),
      expire_commands(),
      object_commands(),
      dump_commands(),
      database_commands(),

      // Collections
      list_commands(),
      list_pop_commands(),
      hash_commands(),
      hash_deadline_commands(),
      set_commands(),
      set_algebra_commands(),
      sorted_set_commands(),
      sorted_set_range_commands(),
      sorted_set_pop_commands(),
      sorted_set_algebra_commands(),
      geo_place_commands(),
      geo_search_commands(),
      sort_commands(),

      // Streams
      stream_commands(),
      stream_read_commands(),
      stream_group_commands(),
      stream_pending_commands(),
      stream_info_commands(),

      // Connections
      connection_commands(),
      transaction_commands(),
      publish_subscribe_commands(),
      debug_commands(),

      // Administration
      server_commands(),
      config_commands(),
      acl_commands(),
      client_commands(),
      client_control_commands(),
      client_tracking_commands(),
      command_table_commands(),
      diagnostic_commands(),
      memory_commands(),
      module_and_cluster_commands(),

      // Scripts
      eval_commands(),
      script_commands(),
      function_commands(),

      // Persistence
      persistence_commands(),

      // Replication
      role_commands(),
      sync_commands(),
      wait_commands(),
      group_commands(),
  };
}

}  // namespace ebb
