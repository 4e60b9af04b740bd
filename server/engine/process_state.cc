#include "server/engine/process_state.h"

#include "server/commands/all_commands.h"
#include "server/config/configuration.h"
#include "server/dispatch/permissions.h"

namespace ebb {

ProcessState::ProcessState(Configuration& configuration, EventLoop& loop, uint64_t seed)
    : random(seed),
      slow_log(configuration.settings()),
      latency(configuration.settings()),
      clients(configuration.settings(), stats, loop.clock()),
      pub_sub(clients),
      waits(loop, clients),
      pause(loop, waits),
      tracking(configuration.settings(), clients),
      script_cache(configuration.settings()),
      commands(all_commands()),
      access(catalog_of(commands), configuration, clients) {}

void ProcessState::forget(Client& client) {
  pub_sub.forget(client);
  watches.forget(client);
  tracking.stop(client);
  waits.forget(client);
}

}  // namespace ebb
