#include "server/commands/all_commands.h"

#include "server/commands/groups.h"

namespace ebb {

std::vector<CommandGroup> all_commands() {
  return {
      // Keys and strings
      counter_commands(),

      // Collections
      list_commands(),
      list_pop_commands(),
      hash_commands(),
      set_commands(),
      set_algebra_commands(),
      sorted_set_commands(),
      sorted_set_range_commands(),
      sorted_set_pop_commands(),
      sorted_set_algebra_commands(),
      sort_commands(),

      // Connections

      // Administration

      // Persistence

      // Replication
  };
}

}  // namespace ebb
