#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "persistence/base/result.h"

// Configuration files as bytes on disk.
namespace ebb {

// The file's lines in UTF-8, without their ends. Takes any kind of line end, and UTF-8 or UTF-16
// after a byte-order mark.
[[nodiscard]] Result<std::vector<std::string>> read_config_lines(const std::string& path);

// Replaces the file in one step that survives a crash, and keeps its permissions.
[[nodiscard]] Status replace_config_file(const std::string& path, std::string_view text);

// The files that match a shell pattern, in order. A plain path is returned as it is.
std::vector<std::string> matching_files(const std::string& folder, const std::string& pattern);

}  // namespace ebb
