#pragma once

#include <string_view>

namespace ebb {

// Whether the named setting holds a credential, which no log may show.
bool is_secret_setting(std::string_view name);

}  // namespace ebb
