#pragma once

#include <cstdint>
#include <optional>

#include "persistence/dataset/entry_sink.h"
#include "persistence/files/byte_reader.h"
#include "persistence/log/history.h"

namespace ebb {

struct RdbSummary {
  int version = 0;
  uint64_t keys = 0;
  uint64_t libraries = 0;
  // Only in files that Ebb wrote: the log up to the snapshot, and the engine's time then.
  std::optional<LogHistory> history;
  UnixTime time;
};

// Whether RDB data comes next.
Result<bool> starts_with_rdb(ByteReader& input);

// Feeds `sink` every key, expired or not, and leaves `input` just after the checksum. Since that
// comes last, what the sink was given counts only if this succeeds. An error gives the position,
// and is `damaged`, `unsupported`, the sink's or the reader's.
Result<RdbSummary> read_rdb(ByteReader& input, EntrySink& sink);

// The history at the start of a file that Ebb wrote, unverified. It reads no key.
std::optional<LogHistory> peek_rdb_history(ByteReader& input);

}  // namespace ebb
