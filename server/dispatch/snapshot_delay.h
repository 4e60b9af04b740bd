#pragma once

#include <cstdint>

#include "server/dispatch/command.h"

namespace ebb {

class SnapshotWalk;

// Whether a request should wait for a running snapshot, which has fallen behind or is reading a
// value that the request would change. `flags` are those by which the request is admitted.
bool snapshot_delays(SnapshotWalk& snapshot, uint32_t database, const Command& command,
                     CommandFlags flags, Arguments arguments);

}  // namespace ebb
