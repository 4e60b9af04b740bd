#include "server/dispatch/snapshot_delay.h"

#include <algorithm>

#include "server/keyspace/snapshot_walk.h"

namespace ebb {

bool snapshot_delays(SnapshotWalk& snapshot, uint32_t database, const Command& command,
                     CommandFlags flags, Arguments arguments) {
  const bool may_be_writing_script =
      command.script_flags != nullptr && (flags & (kWrite | kMayReplicate)) != 0;
  if (!command.has(kWrite) && !may_be_writing_script) return false;
  if (snapshot.congested()) return true;
  // A value that is deleted or overwritten is handed to the snapshot, so that write need not wait.
  return std::ranges::any_of(keys_of(command, arguments), [&](const KeyUse& use) {
    // XREADGROUP changes keys that, for the sake of ACL, it is said only to read.
    const bool changes = (use.flags & kKeyRw) != 0 || command.group == "stream";
    return changes && snapshot.holds(database, arguments[use.index]);
  });
}

}  // namespace ebb
