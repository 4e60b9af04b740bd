#pragma once

#include <string>

#include "persistence/files/file_system.h"

namespace ebb {

// FileSystem::fingerprint, for the operating system's files.
Result<FileFingerprint> fingerprint_posix_file(const std::string& path);

}  // namespace ebb
