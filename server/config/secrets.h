#pragma once

#include <string_view>

namespace ebb {

// Whether the named setting holds a credential, which no log may show.
bool is_secret_setting(std::string_view name);

// Compares in a time that depends only on the length of `shown`.
bool same_secret(std::string_view shown, std::string_view secret);

}  // namespace ebb
