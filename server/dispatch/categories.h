#pragma once

#include <string_view>
#include <vector>

#include "server/dispatch/command.h"

namespace ebb {

// Every ACL category, without the "@" and in Redis's order.
std::vector<std::string_view> category_names();

// Those that the command belongs to.
std::vector<std::string_view> categories_of(const Command& command);

}  // namespace ebb
