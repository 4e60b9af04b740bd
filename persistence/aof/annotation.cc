#include "persistence/aof/annotation.h"

#include <fmt/compile.h>

#include <array>

#include "persistence/common/checksum.h"
#include "persistence/common/errors.h"
#include "persistence/common/word_reader.h"
#include "persistence/log/plausible.h"

namespace ebb {
namespace {

constexpr uint64_t kAnnotationVersion = 1;

}  // namespace

Annotation Annotation::of(const Batch& batch) {
  uint32_t checksum = 0;
  for (const std::string_view piece : batch.payload.pieces()) checksum = crc32c(piece, checksum);
  return {batch.epoch, batch.offset, batch.time, batch.payload.size(), checksum};
}

Result<Annotation> Annotation::parse(std::string_view line) {
  const size_t last_space = line.rfind(' ');
  if (!line.starts_with(kPrefix) || last_space == std::string_view::npos) {
    return damaged("an annotation is malformed");
  }
  const std::string_view fields = line.substr(0, last_space);
  if (line.substr(last_space + 1) != fmt::format(FMT_COMPILE("{:08x}"), crc32c(fields))) {
    return damaged("an annotation does not match its checksum");
  }
  WordReader words(fields.substr(kPrefix.size()));
  if (const uint64_t version = words.decimal(); version != kAnnotationVersion) {
    return unsupported("AOF format version {} is unknown: a newer Ebb wrote this file", version);
  }
  const Annotation annotation{{words.decimal(), words.hexadecimal()},
                              {words.decimal()},
                              unix_time(static_cast<int64_t>(words.decimal())),
                              words.decimal(),
                              static_cast<uint32_t>(words.hexadecimal())};
  if (!words.ok() || !words.done()) return damaged("an annotation is malformed");
  if (!is_plausible(LogPosition{annotation.epoch, annotation.offset}) ||
      !is_plausible(annotation.time)) {
    return damaged("an annotation's position or time is out of range");
  }
  return annotation;
}

void Annotation::append_to(std::string& output) const {
  std::array<char, kLongestLine> line;
  char* end = fmt::format_to(line.data(), FMT_COMPILE("{}{} {} {:x} {} {} {} {:08x}"), kPrefix,
                             kAnnotationVersion, epoch.counter, epoch.id, offset.bytes,
                             static_cast<uint64_t>(unix_millis(time)), length, checksum);
  end = fmt::format_to(end, FMT_COMPILE(" {:08x}\r\n"), crc32c({line.data(), end}));
  output.append(line.data(), end);
}

}  // namespace ebb
