#pragma once

#include <algorithm>
#include <string_view>

#include "persistence/common/result.h"

namespace ebb {

// Checks a name or version that a client gives. Other characters could forge a field of CLIENT
// LIST.
inline Status check_label(std::string_view what, std::string_view label) {
  if (std::ranges::all_of(label, [](char next) { return next >= '!' && next <= '~'; })) return {};
  return failure("ERR {} cannot contain spaces, newlines or special characters.", what);
}

}  // namespace ebb
