#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/dataset/entry_sink.h"

// The payloads of DUMP and RESTORE: one RDB value, the RDB version and a CRC64.
namespace ebb {

// Takes exactly one entry, whose key, database and deadline it ignores. Redis 7.0 and later restore
// what it makes, or 7.4 and later if a hash field has a deadline.
class DumpPayloadWriter final : public EntrySink {
 public:
  explicit DumpPayloadWriter(bool compress = true);
  ~DumpPayloadWriter() override;

  // These never fail.
  Status begin(const EntryHeader& header) override;
  Status add(const Element& element) override;
  Status end() override;

  // Call it once, after `end`.
  std::string take();

 private:
  struct EncoderState;
  std::unique_ptr<EncoderState> state_;
};

// Whether the version is one that Ebb reads and the checksum is right. If not, Redis answers "DUMP
// payload version or checksum are wrong".
bool dump_payload_is_intact(std::string_view payload);

// Feeds `sink` one entry: `header` with the payload's type, and at least one element. Fails on a
// payload that is not intact, malformed (Redis's "Bad data format"), or of a type that Ebb lacks
// (then `system_code` is ENOTSUP, and the message names it). The sink may have been given part of
// the value by then. Finding repeated members or fields is left to the sink.
[[nodiscard]] Status read_dump_payload(std::string_view payload, EntryHeader header,
                                       EntrySink& sink);

// The payload of FUNCTION DUMP and FUNCTION RESTORE has libraries' sources in place of the value.
std::string write_libraries_payload(std::span<const std::string> sources, bool compress);
Result<std::vector<std::string>> read_libraries_payload(std::string_view payload);

}  // namespace ebb
