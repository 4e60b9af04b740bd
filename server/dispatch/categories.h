#pragma once

#include <string_view>
#include <vector>

#include "server/dispatch/command.h"

namespace ebb {

// The command's ACL categories, without the "@" and in Redis's order.
std::vector<std::string_view> categories_of(const Command& command);

}  // namespace ebb
