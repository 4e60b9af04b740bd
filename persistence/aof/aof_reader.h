#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "persistence/files/byte_reader.h"
#include "persistence/log/batch.h"

namespace ebb {

// Says that all before it came from elsewhere, and that a new history starts here.
struct ImportMark {
  LogPosition position;
  UnixTime time;
};

// One command or one whole transaction with no annotation, as Redis writes them.
struct PlainCommands {
  std::string payload;
  std::optional<std::string> selects;  // the argument of its last SELECT
};

// The input ends here, or before the next record does.
struct EndOfRecords {};

using AofRecord = std::variant<EndOfRecords, BatchPtr, ImportMark, PlainCommands>;

// Reads and verifies the records of one AOF file.
class AofReader {
 public:
  explicit AofReader(ByteReader& input) : input_(input), whole_(input.position()) {}

  Result<AofRecord> next();
  // The position after the last whole record.
  uint64_t whole() const { return whole_; }

 private:
  // All of these give nullopt or false if the input ends first.
  Result<std::optional<std::string_view>> take_line();
  Result<std::optional<uint64_t>> take_count(char marker, std::string& payload);
  Result<bool> take_command(PlainCommands& commands, std::string& name);

  Result<AofRecord> read_annotated(std::string_view line);
  Result<AofRecord> read_plain();

  ByteReader& input_;
  uint64_t whole_;
};

// Where a file of `size` bytes ends once the zeros that a crash may leave after `start` are left
// out. No record ends in a zero.
Result<uint64_t> end_before_zeros(File& file, uint64_t start, uint64_t size);

}  // namespace ebb
