#pragma once

#include <string_view>

#include "persistence/common/result.h"
#include "server/config/settings.h"

namespace ebb {

// Whether the named setting holds a credential, which no log may show.
bool is_secret_setting(std::string_view name);

// Fills in each password whose `-file` setting names a file, as a container's secrets come.
[[nodiscard]] Status read_secret_files(Settings& settings);
// Clears those passwords again, so that CONFIG REWRITE does not copy them out of their files.
void forget_filed_secrets(Settings& settings);

}  // namespace ebb
