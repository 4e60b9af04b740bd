#include "server/commands/scan_options.h"

#include <cctype>
#include <cerrno>
#include <cstdlib>
#include <string>

#include "server/base/glob.h"
#include "server/dispatch/arguments.h"
#include "server/dispatch/errors.h"

namespace ebb {

// Redis leaves this to the C library, so a sign or an empty word is accepted.
Result<uint64_t> cursor_from(std::string_view word) {
  const std::string text(word);
  char* end = nullptr;
  errno = 0;
  const uint64_t cursor = std::strtoull(text.c_str(), &end, 10);
  if (std::isspace(static_cast<unsigned char>(text[0])) != 0 || *end != '\0' || errno == ERANGE) {
    return failure("ERR invalid cursor");
  }
  return cursor;
}

bool ScanOptions::matches(std::string_view name) const {
  return !pattern || glob_match(*pattern, name);
}

Result<ScanOptions> scan_options_from(Arguments words, ScanOf what) {
  ScanOptions scan;
  for (Options options(words); !options.done();) {
    if (options.accept("count", 1)) {
      const int64_t count = EBB_TRY(integer_from(options.next()));
      if (count < 1) return syntax_error();
      scan.count = count;
    } else if (options.accept("match", 1)) {
      scan.pattern = options.next();
    } else if (what == ScanOf::kKeys && options.accept("type", 1)) {
      scan.type = options.next();
    } else {
      return syntax_error();
    }
  }
  return scan;
}

void ScanReply::add(std::string_view text) {
  Reply(items_, Protocol::kResp2).bulk(text);
  ++count_;
}

void ScanReply::send(Reply reply, uint64_t cursor) const {
  reply.array(2);
  reply.bulk_integer(static_cast<int64_t>(cursor));
  reply.array(count_);
  reply.raw(items_.view());
}

}  // namespace ebb
