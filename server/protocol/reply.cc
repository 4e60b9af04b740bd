#include "server/protocol/reply.h"

#include <array>

#include "server/base/numbers.h"

namespace ebb {

void Reply::bulk_integer(int64_t number) const {
  bulk(NumberText(number).view());
}

void Reply::real(double number) const {
  const NumberText text(number);
  is_resp3() ? line(',', text.view()) : bulk(text.view());
}

void Reply::verbatim(std::string_view text) const {
  if (!is_resp3()) return bulk(text);
  constexpr std::string_view kFormat = "txt:";
  aggregate('=', kFormat.size() + text.size());
  raw(kFormat);
  raw(text);
  raw("\r\n");
}

void Reply::big_number(std::string_view digits) const {
  if (!is_resp3()) return bulk(digits);
  raw("(");
  raw(digits);
  raw("\r\n");
}

void Reply::boolean(bool value) const {
  if (!is_resp3()) return integer(value ? 1 : 0);
  raw(value ? "#t\r\n" : "#f\r\n");
}

void Reply::set_at(size_t position, size_t size) const {
  header_at(position, is_resp3() ? '~' : '*', size);
}

void Reply::map_at(size_t position, size_t pairs) const {
  is_resp3() ? header_at(position, '%', pairs) : array_at(position, pairs * 2);
}

void Reply::header_at(size_t position, char type, size_t size) const {
  std::array<char, kLongestLengthLine> text;
  const char* const end = write_length_line(text.data(), type, static_cast<int64_t>(size));
  output_->insert(position, {text.data(), end});
}

void Reply::line(char type, std::string_view text) const {
  if (!output_->admit(text.size() + 3)) return;
  char* out = output_->room();
  *out++ = type;
  out = std::replace_copy_if(
      text.begin(), text.end(), out, [](char byte) { return byte == '\r' || byte == '\n'; }, ' ');
  *out++ = '\r';
  *out = '\n';
  output_->commit(text.size() + 3);
}

}  // namespace ebb
