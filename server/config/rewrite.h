#pragma once

#include <string>

#include "persistence/common/result.h"
#include "server/config/configuration.h"

namespace ebb {

// Edits the file at `path` so that loading it on top of `initial` gives `wanted`. Comments,
// included files and the lines of settings that are already right stay as they are.
[[nodiscard]] Status rewrite_config_file(const std::string& path, const SettingValues& initial,
                                         const SettingValues& wanted);

}  // namespace ebb
