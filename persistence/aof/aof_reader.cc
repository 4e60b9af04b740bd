#include "persistence/aof/aof_reader.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "persistence/aof/annotation.h"
#include "persistence/common/checksum.h"
#include "persistence/common/errors.h"
#include "persistence/common/word_reader.h"

namespace ebb {
namespace {

constexpr std::string_view kLineEnd = "\r\n";
constexpr std::string_view kRedisTimestamp = "#TS:";

}  // namespace

Result<AofRecord> AofReader::next() {
  while (input_.remaining() > 0) {
    const char first = EBB_TRY(input_.peek(1)).front();
    if (first == '*') return read_plain();
    if (first != '#') return damaged("neither an annotation nor a command starts here");
    const std::optional<std::string_view> line = EBB_TRY(take_line());
    if (!line) break;
    if (!line->starts_with(kRedisTimestamp)) return read_annotated(*line);
    whole_ = input_.position();
  }
  return EndOfRecords{};
}

Result<std::optional<std::string_view>> AofReader::take_line() {
  const std::string_view ahead = EBB_TRY(input_.peek(Annotation::kLongestLine));
  const size_t end = ahead.find('\n');
  if (end == std::string_view::npos && ahead.size() < Annotation::kLongestLine) return std::nullopt;
  if (end == std::string_view::npos || !ahead.substr(0, end + 1).ends_with(kLineEnd)) {
    return damaged("a line does not end as it should");
  }
  return EBB_TRY(input_.take(end + 1)).substr(0, end - 1);
}

Result<AofRecord> AofReader::read_annotated(std::string_view line) {
  const Annotation annotation = EBB_TRY(Annotation::parse(line));
  if (annotation.length == 0) {
    whole_ = input_.position();
    return ImportMark{{annotation.epoch, annotation.offset}, annotation.time};
  }
  if (annotation.length > input_.remaining()) return EndOfRecords{};
  const std::string_view payload = EBB_TRY(input_.take(annotation.length));
  if (crc32c(payload) != annotation.checksum) return damaged("a batch does not match its checksum");
  whole_ = input_.position();
  return std::make_shared<const Batch>(annotation.epoch, annotation.offset, annotation.time,
                                       std::string(payload));
}

Result<AofRecord> AofReader::read_plain() {
  PlainCommands commands;
  bool in_transaction = false;
  do {
    std::string name;
    if (!EBB_TRY(take_command(commands, name))) return EndOfRecords{};
    if (name == "multi" || name == "exec") {
      if (in_transaction != (name == "exec")) return damaged("MULTI and EXEC do not pair up");
      in_transaction = !in_transaction;
    }
  } while (in_transaction);
  whole_ = input_.position();
  return commands;
}

Result<bool> AofReader::take_command(PlainCommands& commands, std::string& name) {
  constexpr size_t kLongestNameOfInterest = 6;
  const std::optional<uint64_t> words = EBB_TRY(take_count('*', commands.payload));
  if (words == 0U) return damaged("a command is empty");
  for (uint64_t index = 0; index < words.value_or(0); ++index) {
    const std::optional<uint64_t> length = EBB_TRY(take_count('$', commands.payload));
    if (!length || *length > input_.remaining() || *length + 2 > input_.remaining()) return false;
    const std::string_view bytes = EBB_TRY(input_.take(*length + 2));
    if (!bytes.ends_with(kLineEnd)) return damaged("an argument is not as long as it says");
    commands.payload += bytes;
    if (index == 0 && *length <= kLongestNameOfInterest) {
      name = absl::AsciiStrToLower({bytes.data(), *length});
    } else if (index == 1 && name == "select") {
      commands.selects = bytes.substr(0, *length);
    }
  }
  return words.has_value();
}

Result<std::optional<uint64_t>> AofReader::take_count(char marker, std::string& payload) {
  std::optional<std::string_view> line = EBB_TRY(take_line());
  while (marker == '*' && line && line->starts_with(kRedisTimestamp)) {
    line = EBB_TRY(take_line());  // Redis may put one inside a transaction
  }
  if (!line) return std::nullopt;
  WordReader digits(line->substr(line->empty() ? 0 : 1));
  const uint64_t count = digits.decimal();
  if (!line->starts_with(marker) || !digits.ok() || line->contains(' ')) {
    return damaged("a command is malformed");
  }
  payload.append(*line).append(kLineEnd);
  return count;
}

Result<uint64_t> end_before_zeros(File& file, uint64_t start, uint64_t size) {
  constexpr uint64_t kStep = 64 << 10;
  uint64_t end = size;
  while (end > start) {
    const uint64_t length = std::min(kStep, end - start);
    ByteReader input(file, end - length, end);
    const size_t last = EBB_TRY(input.take(length)).find_last_not_of('\0');
    end -= length;
    if (last != std::string_view::npos) return end + last + 1;
  }
  return end;
}

}  // namespace ebb
