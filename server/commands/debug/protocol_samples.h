#pragma once

#include "server/dispatch/call.h"

namespace ebb {

// DEBUG PROTOCOL <type>: a fixed reply of that type, for testing a client's parser. The test suites
// of client libraries expect the values that Redis gives.
Status debug_protocol(Call& call);

}  // namespace ebb
