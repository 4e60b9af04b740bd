#include "server/commands/all_commands.h"

#include "server/commands/groups.h"

namespace ebb {

std::vector<CommandGroup> all_commands() {
  return {
      // Keys and strings
      counter_commands(),

      // Collections

      // Connections

      // Administration

      // Persistence

      // Replication
  };
}

}  // namespace ebb
