#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "persistence/common/result.h"
#include "persistence/log/batch.h"

namespace ebb {

// The line before each batch of an AOF, which Redis skips as a comment.
struct Annotation {
  static constexpr std::string_view kPrefix = "#EBB";
  static constexpr size_t kLongestLine = 1024;

  Epoch epoch;
  Offset offset;
  UnixTime time;
  // Zero for an import mark, which says that all before it came from elsewhere and that a new
  // history starts at this position.
  uint64_t length = 0;
  uint32_t checksum = 0;  // of the payload

  static Annotation of(const Batch& batch);
  // Parses a line without its CRLF. The line has a checksum of its own, so that a damaged length is
  // never taken for a torn tail.
  static Result<Annotation> parse(std::string_view line);
  void append_to(std::string& output) const;
};

}  // namespace ebb
