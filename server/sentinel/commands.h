#pragma once

#include "server/sentinel/sentinel_call.h"

namespace ebb::sentinel {

// Whether the answer to this command, which has at least its name, depends on the group.
bool concerns_group(Arguments words);

// Runs one command, which has at least its name, and writes its reply.
void execute(SentinelCall call);

}  // namespace ebb::sentinel
