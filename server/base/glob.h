#pragma once

#include <string_view>

namespace ebb {

// Matches as KEYS does: `*`, `?`, `[a-z]`, `[^a]` and backslash escapes. The time taken is bounded
// by the product of the two lengths.
bool glob_match(std::string_view pattern, std::string_view text, bool ignore_case = false);

}  // namespace ebb
