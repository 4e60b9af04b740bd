#pragma once

#include <optional>
#include <string>
#include <vector>

#include "persistence/aof/aof_folder.h"
#include "persistence/dataset/dataset.h"
#include "persistence/files/byte_reader.h"
#include "persistence/log/history.h"

namespace ebb {

// A file to replay.
struct ReplayInput {
  enum class Kind {
    kSnapshot,   // RDB only
    kBase,       // RDB, commands, or the one and then the other
    kIncrement,  // batches or commands
  };

  Kind kind = Kind::kIncrement;
  ManifestEntry entry;
  std::string path;
  FilePtr file;
  uint64_t size = 0;
};

// The first damage that a replay found in the files.
struct Flaw {
  size_t input = 0;
  // How much of that file is usable. nullopt if the flaw is in RDB data, which is all or nothing.
  std::optional<uint64_t> valid_bytes;
  bool torn_tail = false;   // what a crash during an append leaves
  std::string description;  // names the file and the position
};

struct Replayed {
  LogHistory history;
  UnixTime time;
  // The data ends with some that Ebb did not write, so `history` is new, and in no file yet.
  bool imported = false;
  bool base_is_rdb = false;
  uint64_t keys = 0;  // in RDB data
  uint64_t batches = 0;
  std::vector<AofPart> parts;  // one per input that was reached
  // If there is a flaw, the fields above describe only the data before it.
  std::optional<Flaw> flaw;
};

struct ReplayOptions {
  uint64_t import_id = 1;
  UnixTime now;  // the time of commands that have none
  ByteReader::Progress progress;
};

// Feeds `target` the files' contents, between a `begin_load` and an `end_load` that are left to the
// caller. Changes no file. Damage is reported as a flaw; all else that goes wrong is an error.
Result<Replayed> replay(const std::vector<ReplayInput>& inputs, LoadTarget& target,
                        const ReplayOptions& options);

// Takes anything and keeps nothing, for when files are only to be verified.
class DiscardingTarget : public LoadTarget {
 public:
  Status begin(const EntryHeader& /*header*/) override { return {}; }
  Status add(const Element& /*element*/) override { return {}; }
  Status end() override { return {}; }
  Status library(std::string_view /*source*/) override { return {}; }
  void begin_load() override {}
  Status start_log(LogPosition /*position*/, UnixTime /*time*/) override { return {}; }
  Status apply(BatchPtr /*batch*/) override { return {}; }
  Status end_load() override { return {}; }
};

}  // namespace ebb
