#pragma once

#include <string_view>

namespace ebb {

// The Redis release whose behaviour Ebb follows. Clients choose their features by it.
inline constexpr std::string_view kRedisVersion = "7.2.4";

std::string_view ebb_version();

}  // namespace ebb
