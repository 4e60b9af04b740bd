#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "persistence/common/result.h"
#include "server/base/byte_buffer.h"
#include "server/protocol/reply.h"
#include "server/protocol/request.h"

// What SCAN, HSCAN, SSCAN and ZSCAN share.
namespace ebb {

Result<uint64_t> cursor_from(std::string_view word);

struct ScanOptions {
  bool matches(std::string_view name) const;

  size_t count = 10;
  std::optional<std::string_view> pattern;
  std::optional<std::string_view> type;  // as written; an unknown one matches no key
};

enum class ScanOf : bool { kKeys, kElements };

// Parses the words after the cursor. TYPE is only for keys.
Result<ScanOptions> scan_options_from(Arguments words, ScanOf what);

// Gathers a scan's reply, which starts with the cursor that is known last.
class ScanReply {
 public:
  void add(std::string_view text);
  void send(Reply reply, uint64_t cursor) const;

 private:
  ByteBuffer items_;
  size_t count_ = 0;
};

}  // namespace ebb
