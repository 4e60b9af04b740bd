#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"

namespace ebb {

struct ManifestEntry {
  std::string name;
  uint64_t sequence = 0;
  bool base = false;

  bool operator==(const ManifestEntry&) const = default;
};

// The files of an AOF in the order of loading: at most one base, then the incremental files.
using Manifest = std::vector<ManifestEntry>;

// Redis 7's format. Its "history" entries, which name files awaiting removal, are left out.
// Ebb starts the file with a comment that holds a checksum, since a lost line would lose a file.
Result<Manifest> parse_manifest(std::string_view text);
// Whether the text has Ebb's checksum comment. Redis drops it when it writes the manifest.
bool has_manifest_checksum(std::string_view text);
std::string format_manifest(const Manifest& manifest);

}  // namespace ebb
