#include "persistence/rdb/rdb_reader.h"

#include <absl/strings/escaping.h>

#include <utility>

#include "persistence/common/errors.h"
#include "persistence/common/logging.h"
#include "persistence/common/word_reader.h"
#include "persistence/log/plausible.h"
#include "persistence/rdb/value_reader.h"

namespace ebb {
namespace {

constexpr size_t kSignatureBytes = 9;
constexpr std::string_view kRedisSignature = "REDIS";
constexpr std::string_view kValkeySignature = "VALKEY";

std::string printable_key(std::string_view key) {
  constexpr size_t kLongest = 100;
  const std::string shown = absl::CHexEscape(std::string(key.substr(0, kLongest)));
  return fmt::format("\"{}\"{}", shown, key.size() > kLongest ? "..." : "");
}

class RdbParser {
 public:
  RdbParser(ByteReader& input, EntrySink& sink)
      : input_(input), sink_(sink), decoder_(input), values_(decoder_, sink) {}

  Result<RdbSummary> parse() {
    input_.start_checksum();
    EBB_TRY(read_signature());
    for (rdb::Opcode next;
         (next = EBB_TRY(input_.take_number<rdb::Opcode>())) != rdb::Opcode::kEnd;) {
      EBB_TRY(read_record(next));
    }
    EBB_TRY(verify_checksum());
    if (empty_collections_ > 0) {
      log_warning("Left out {} keys that hold empty collections", empty_collections_);
    }
    return std::move(summary_);
  }

 private:
  Status read_signature() {
    if (!EBB_TRY(starts_with_rdb(input_))) return damaged("this is not an RDB file");
    const std::string_view signature = EBB_TRY(input_.take(kSignatureBytes));
    const bool valkey = signature.starts_with(kValkeySignature);
    WordReader digits(signature.substr((valkey ? kValkeySignature : kRedisSignature).size()));
    const int version = summary_.version = static_cast<int>(digits.decimal());
    if (!digits.ok() || !digits.done()) return damaged("the RDB version is not a number");
    if (!rdb::is_readable_version(version) || valkey != (version == rdb::kValkeyVersion)) {
      return unsupported("RDB version {} is unknown: Ebb reads versions 1 to {} and Valkey's {}",
                         version, rdb::kNewestRedisVersion, rdb::kValkeyVersion);
    }
    return {};
  }

  Status read_record(rdb::Opcode opcode) {
    using enum rdb::Opcode;
    switch (opcode) {
      case kSelect:
        return read_database();
      case kDeadlineMillis:
        header_.deadline = unix_time(EBB_TRY(input_.take_number<int64_t>()));
        if (unix_millis(*header_.deadline) == -1) {  // Redis's way to say none
          header_.deadline.reset();
        }
        return {};
      case kDeadlineSeconds:
        header_.deadline = unix_time(int64_t{EBB_TRY(input_.take_number<int32_t>())} * 1000);
        return {};
      case kAux:
        return read_aux();
      case kFrequency:
        EBB_TRY(input_.take(1));
        return {};
      case kIdleTime:
        return skip_lengths(1);
      case kTableSizes:
        return skip_lengths(2);
      case kSlotSizes:
        return skip_lengths(3);
      case kFunction:
        ++summary_.libraries;
        return sink_.library(EBB_TRY(decoder_.string()));
      case kEarlyFunction:
        return unsupported("the file holds functions in the format of a Redis 7.0 pre-release");
      case kModuleData:
        return unsupported("the file holds data of the module {}, and Ebb does not support modules",
                           EBB_TRY(decoder_.module_name()));
      default:
        return read_entry(static_cast<rdb::Type>(opcode));
    }
  }

  // Skips size hints, which this loader does not use.
  Status skip_lengths(int count) {
    for (; count > 0; --count) EBB_TRY(decoder_.length());
    return {};
  }

  Status read_database() {
    const uint64_t database = EBB_TRY(decoder_.length());
    if (!std::in_range<int32_t>(database)) return damaged("there is no database {}", database);
    header_.database = static_cast<uint32_t>(database);
    return {};
  }

  Status read_aux() {
    if (summary_.version < rdb::kFirstVersionWithChecksum) {  // else the checksum would be skipped
      return damaged("the contents are newer than RDB version {}", summary_.version);
    }
    const std::string name(EBB_TRY(decoder_.string()));
    const std::string_view value = EBB_TRY(decoder_.string());
    if (name == rdb::kHistoryField) {
      auto history = LogHistory::parse(value);
      if (!history) return damaged("{}", history.error().message);
      summary_.history = *std::move(history);
    } else if (name == rdb::kTimeField) {
      WordReader millis(value);
      summary_.time = unix_time(static_cast<int64_t>(millis.decimal()));
      if (!millis.ok() || !is_plausible(summary_.time)) {
        return damaged("the snapshot's time is malformed");
      }
    }
    return {};
  }

  Status read_entry(rdb::Type type) {
    key_ = EBB_TRY(decoder_.string());
    header_.key = key_;
    const Result<bool> stored = values_.read(type, header_, summary_.version);
    if (!stored) {
      // The sink may process entries later than it is given them, so its error may be about an
      // earlier key.
      const bool about_this_key =
          is_damage(stored.error()) || stored.error().system_code == ENOTSUP;
      return about_this_key ? with_context("key " + printable_key(key_), stored.error())
                            : std::unexpected(stored.error());
    }
    ++(*stored ? summary_.keys : empty_collections_);
    header_.deadline.reset();
    return {};
  }

  Status verify_checksum() {
    if (summary_.version < rdb::kFirstVersionWithChecksum) return {};
    const uint64_t computed = input_.checksum();
    const auto stored = EBB_TRY(input_.take_number<uint64_t>());
    const bool left_out = stored == 0 && !summary_.history;  // Redis's `rdbchecksum no`
    if (stored != computed && !left_out) return damaged("the checksum does not match the contents");
    return {};
  }

  ByteReader& input_;
  EntrySink& sink_;
  rdb::Decoder decoder_;
  rdb::ValueReader values_;
  RdbSummary summary_;
  EntryHeader header_;
  std::string key_;
  uint64_t empty_collections_ = 0;
};

}  // namespace

Result<bool> starts_with_rdb(ByteReader& input) {
  const std::string_view start = EBB_TRY(input.peek(kSignatureBytes));
  return start.starts_with(kRedisSignature) || start.starts_with(kValkeySignature);
}

std::optional<LogHistory> peek_rdb_history(ByteReader& input) {
  const auto find = [&]() -> Result<LogHistory> {
    rdb::Decoder decoder(input);
    EBB_TRY(input.take(kSignatureBytes));
    while (EBB_TRY(input.take_number<rdb::Opcode>()) == rdb::Opcode::kAux) {
      const bool wanted = EBB_TRY(decoder.string()) == rdb::kHistoryField;
      const std::string_view value = EBB_TRY(decoder.string());
      if (wanted) return LogHistory::parse(value);
    }
    return failure("there is no history");
  };
  Result<LogHistory> history = find();
  return history ? std::optional(*std::move(history)) : std::nullopt;
}

Result<RdbSummary> read_rdb(ByteReader& input, EntrySink& sink) {
  Result<RdbSummary> summary = RdbParser(input, sink).parse();
  if (!summary) return with_context(fmt::format("at offset {}", input.position()), summary.error());
  return summary;
}

}  // namespace ebb
