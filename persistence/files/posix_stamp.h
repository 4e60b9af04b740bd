#pragma once

#include <string>

#include "persistence/files/file_system.h"

namespace ebb {

// FileSystem::stamp, for the operating system's files.
Result<FileStamp> stamp_posix_file(const std::string& path);

}  // namespace ebb
