#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <string>
#include <utility>

#include "persistence/files/byte_reader.h"
#include "persistence/log/history.h"
#include "replication/redis/connection.h"

namespace ebb::replication {

// The RDB file that a Redis sends for a full sync, kept in a temporary file.
class RedisSnapshot {
 public:
  // Receives what follows +FULLRESYNC, whether Redis sends it from disk or as it writes it.
  static Result<RedisSnapshot> download(RedisConnection& redis, FilePtr file,
                                        const ByteReader::Progress& progress);

  // Fails, as `damaged` or `unsupported`, unless a server with this many databases can load it.
  [[nodiscard]] Status check(uint32_t database_count, ByteReader::Progress progress) const;
  // The database of the commands that follow, until one selects another.
  Result<uint32_t> stream_database() const;
  // Yields, in chunks, the same file as Ebb would have labelled it. Requires a passed `check`.
  [[nodiscard]] Status relabel(const LogHistory& history, UnixTime time,
                               absl::FunctionRef<Status(std::string)> take_chunk) const;

 private:
  RedisSnapshot(FilePtr file, uint64_t size) : file_(std::move(file)), size_(size) {}

  FilePtr file_;
  uint64_t size_;
};

}  // namespace ebb::replication
