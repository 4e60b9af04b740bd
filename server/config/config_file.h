#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"

// Configuration files as bytes on disk.
namespace ebb {

// Both read the file as persistence/common/text_file.h says.
[[nodiscard]] Result<std::vector<std::string>> read_config_lines(const std::string& path);
[[nodiscard]] Result<std::string> read_password_file(const std::string& path);

// Replaces the file in one step that survives a crash, and keeps its permissions.
[[nodiscard]] Status replace_config_file(const std::string& path, std::string_view text);

// The files that match a shell pattern, in order. A plain path is returned as it is.
std::vector<std::string> matching_files(const std::string& folder, const std::string& pattern);

}  // namespace ebb
