#pragma once

#include <string_view>

namespace ebb {

// Compares passwords in a time that depends only on the length of `offered`.
bool same_secret(std::string_view offered, std::string_view secret);

}  // namespace ebb
