#include "server/protocol/request.h"

#include <algorithm>

#include "server/protocol/length_line.h"

namespace ebb {

StoredRequest::StoredRequest(Arguments arguments) {
  size_t total = 1;  // so that even empty words point somewhere
  for (const std::string_view argument : arguments) total += argument.size();
  bytes_.resize(total);
  arguments_.reserve(arguments.size());
  char* out = bytes_.data();
  for (const std::string_view argument : arguments) {
    arguments_.emplace_back(out, argument.size());
    out = std::copy(argument.begin(), argument.end(), out);
  }
}

void encode_request(Arguments arguments, std::string& output) {
  const size_t start = output.size();
  size_t most = start + kLongestLengthLine;
  for (const std::string_view argument : arguments) {
    most += kLongestLengthLine + argument.size() + 2;
  }
  output.resize_and_overwrite(most, [&](char* begin, size_t) {
    char* out = write_length_line(begin + start, '*', std::ssize(arguments));
    for (const std::string_view argument : arguments) {
      out = write_length_line(out, '$', std::ssize(argument));
      out = std::copy(argument.begin(), argument.end(), out);
      *out++ = '\r';
      *out++ = '\n';
    }
    return static_cast<size_t>(out - begin);
  });
}

}  // namespace ebb
