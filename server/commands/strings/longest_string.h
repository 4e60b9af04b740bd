#pragma once

#include <cstddef>

#include "server/dispatch/call.h"

namespace ebb {

// How long a command may make a string. What the primary accepted under its own
// `proto-max-bulk-len` must be applied whatever that is here, but no primary can set it higher.
inline size_t longest_string(const Call& call) {
  return call.origin() == Call::Origin::kLog ? size_t{4000} << 20
                                             : call.settings().proto_max_bulk_len;
}

}  // namespace ebb
