#include "replication/redis/snapshot.h"

#include <algorithm>
#include <string_view>

#include "persistence/aof/replay.h"
#include "persistence/common/checksum.h"
#include "persistence/common/errors.h"
#include "persistence/common/word_reader.h"
#include "persistence/rdb/decoder.h"
#include "persistence/rdb/encoder.h"
#include "persistence/rdb/rdb_reader.h"

namespace ebb::replication {
namespace {

constexpr uint64_t kRdbSignatureBytes = 9;
constexpr uint64_t kBytesPerChunk = 1 << 20;
constexpr std::string_view kEndMarkHeading = "$EOF:";
constexpr size_t kEndMarkBytes = 40;

// Called with a count of bytes at the front of the connection's input, which it consumes.
using Keep = absl::FunctionRef<Status(size_t)>;

Status receive_counted(RedisConnection& redis, uint64_t left, Keep keep) {
  while (true) {
    const size_t bytes = std::min<uint64_t>(left, redis.input().size());
    EBB_TRY(keep(bytes));
    left -= bytes;
    if (left == 0) return {};
    EBB_TRY(redis.receive());
  }
}

// Redis sends nothing after the mark until it has had an acknowledgement.
Status receive_until(RedisConnection& redis, std::string_view mark, Keep keep) {
  while (true) {
    EBB_TRY(keep(redis.input().size() - std::min(redis.input().size(), mark.size())));
    if (redis.input() == mark) break;
    EBB_TRY(redis.receive());
  }
  redis.consume(mark.size());
  return {};
}

class DatabaseCheck final : public DiscardingTarget {
 public:
  explicit DatabaseCheck(uint32_t count) : count_(count) {}

  Status begin(const EntryHeader& header) override {
    if (header.database < count_) return {};
    return unsupported("it is in database {}, but `databases` is {}: raise it", header.database,
                       count_);
  }

 private:
  uint32_t count_;
};

}  // namespace

Result<RedisSnapshot> RedisSnapshot::download(RedisConnection& redis, FilePtr file,
                                              const ByteReader::Progress& progress) {
  uint64_t size = 0;
  const auto keep = [&](size_t bytes) -> Status {
    EBB_TRY(file->write(size, redis.input().substr(0, bytes)));
    redis.consume(bytes);
    size += bytes;
    return progress(bytes);
  };
  const std::string line = EBB_TRY(redis.read_line());
  const std::string_view heading = line;
  WordReader length(heading.substr(1));
  if (heading.starts_with(kEndMarkHeading) &&
      heading.size() == kEndMarkHeading.size() + kEndMarkBytes) {
    EBB_TRY(receive_until(redis, heading.substr(kEndMarkHeading.size()), keep));
  } else if (const uint64_t bytes = length.decimal(); heading.starts_with('$') && length.ok()) {
    EBB_TRY(receive_counted(redis, bytes, keep));
  } else {
    return failure("instead of a snapshot it sent {}", heading);
  }
  return RedisSnapshot(std::move(file), size);
}

Status RedisSnapshot::check(uint32_t database_count, ByteReader::Progress progress) const {
  ByteReader input(*file_, 0, size_, std::move(progress));
  DatabaseCheck databases(database_count);
  const RdbSummary summary = EBB_TRY(read_rdb(input, databases));
  if (summary.version < rdb::kFirstVersionWithChecksum) {
    return unsupported("RDB version {} is too old for a sync", summary.version);
  }
  if (summary.history || input.remaining() > 0) return damaged("it is not one that Redis wrote");
  return {};
}

Result<uint32_t> RedisSnapshot::stream_database() const {
  ByteReader input(*file_, kRdbSignatureBytes, size_);
  rdb::Decoder decoder(input);
  while (EBB_TRY(input.take_number<rdb::Opcode>()) == rdb::Opcode::kAux) {
    const bool wanted = EBB_TRY(decoder.string()) == "repl-stream-db";
    WordReader value(EBB_TRY(decoder.string()));
    if (wanted) return static_cast<uint32_t>(value.decimal());
  }
  return 0;
}

Status RedisSnapshot::relabel(const LogHistory& history, UnixTime time,
                              absl::FunctionRef<Status(std::string)> take_chunk) const {
  ByteReader input(*file_, 0, size_ - sizeof(uint64_t));
  rdb::Encoder encoder(/*compress=*/false);
  const auto put_field = [&](std::string_view name, std::string_view value) {
    encoder.put_opcode(rdb::Opcode::kAux);
    encoder.put_string(name);
    encoder.put_string(value);
  };
  encoder.put_bytes(EBB_TRY(input.take(kRdbSignatureBytes)));
  put_field(rdb::kHistoryField, history.to_string());
  put_field(rdb::kTimeField, std::to_string(unix_millis(time)));

  uint64_t checksum = 0;
  while (input.remaining() > 0) {
    encoder.put_bytes(EBB_TRY(input.take(std::min(input.remaining(), kBytesPerChunk))));
    checksum = crc64(encoder.buffer(), checksum);
    if (input.remaining() == 0) encoder.put_number(checksum);
    EBB_TRY(take_chunk(std::exchange(encoder.buffer(), {})));
  }
  return {};
}

}  // namespace ebb::replication
