#include "server/dispatch/tracked_reads.h"

#include "server/clients/tracking.h"

namespace ebb {

void track_reads(Tracking& tracking, const Client& client, const Command& command,
                 Arguments arguments) {
  // A script may not read the keys that it declares, so its commands are tracked one by one
  // instead.
  if (!command.has(kReadOnly) || command.group == "scripting") return;
  for (const KeyUse& use : keys_of(command, arguments)) {
    if ((use.flags & kNotAKey) == 0) tracking.key_read(client, arguments[use.index]);
  }
}

void use_up_caching(Client& client, const Command* command) {
  if (client.transaction || (command != nullptr && command->name.starts_with("client|"))) return;
  client.tracking->caching_given = false;
}

}  // namespace ebb
