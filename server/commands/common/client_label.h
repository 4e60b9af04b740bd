#pragma once

#include <algorithm>
#include <string_view>

#include "persistence/base/result.h"

namespace ebb {

// For what a client says of itself. Anything else could forge a field of CLIENT LIST.
inline Status check_label(std::string_view what, std::string_view label) {
  if (std::ranges::all_of(label, [](char next) { return next >= '!' && next <= '~'; })) return {};
  return failure("ERR {} cannot contain spaces, newlines or special characters.", what);
}

}  // namespace ebb
