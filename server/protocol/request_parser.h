#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "server/protocol/request.h"

namespace ebb {

struct RequestLimits {
  int64_t bulk_bytes = std::numeric_limits<int64_t>::max();
  // Until then only short requests are taken, so that a stranger cannot make the server buffer.
  bool authenticated = true;
};

// Reads RESP arrays and inline commands without copying them. Its memory follows the bytes that
// have arrived, never a length that was announced.
class RequestParser {
 public:
  // Parses the request at the front of `input`, adds its words to `words` and returns its size.
  // An empty request adds none. The words point into `input`, or into the parser until its next
  // inline request.
  //
  // Returns 0 if the request is not all there. The next call must then pass the same request,
  // wherever it has moved, and resumes where this one stopped.
  //
  // An error is a protocol error, worded for a reply. The connection cannot go on after it.
  [[nodiscard]] Result<size_t> parse(std::string_view input, const RequestLimits& limits,
                                     std::vector<std::string_view>& words);
  bool is_amid_request() const { return unfinished_.position > 0; }
  // The size that the unfinished request will have with the word that is arriving, if that word is
  // most of it. Otherwise zero.
  size_t awaited_size() const { return unfinished_.awaited_size; }

 private:
  struct Progress {
    size_t position = 0;
    int64_t words_left = 0;
    size_t awaited_size = 0;
  };

  Result<size_t> parse_array(std::string_view input, const RequestLimits& limits,
                             std::vector<std::string_view>& words);
  Result<size_t> parse_inline(std::string_view input, std::vector<std::string_view>& words);

  Progress unfinished_;
  std::optional<StoredRequest> inline_request_;
};

}  // namespace ebb
