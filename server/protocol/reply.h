#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/base/byte_buffer.h"
#include "server/protocol/length_line.h"

namespace ebb {

enum class Protocol : uint8_t { kResp2 = 2, kResp3 = 3 };

// Writes replies to a buffer. Each RESP3 type falls back to what Redis sends in RESP2. It is a
// cheap handle: pass it by value.
class Reply {
 public:
  Reply(ByteBuffer& output, Protocol protocol) : output_(&output), protocol_(protocol) {}

  bool is_resp3() const { return protocol_ == Protocol::kResp3; }

  void ok() const { raw("+OK\r\n"); }
  // In these two, line breaks become spaces. An error starts with its code, such as "ERR", and as
  // in Redis loses those at its end.
  void status(std::string_view text) const { line('+', text); }
  void error(std::string_view text) const {
    line('-', text.substr(0, text.find_last_not_of("\r\n") + 1));
  }

  void integer(int64_t number) const { header(':', number); }
  void count(size_t number) const { integer(static_cast<int64_t>(number)); }

  void bulk(std::string_view bytes) const {
    if (!output_->admit(kLongestLengthLine + bytes.size() + 2)) return;
    char* const start = output_->room();
    char* out = write_length_line(start, '$', std::ssize(bytes));
    out = std::copy(bytes.begin(), bytes.end(), out);
    *out++ = '\r';
    *out++ = '\n';
    output_->commit(static_cast<size_t>(out - start));
  }
  // For a bulk string whose bytes, and the line end after them, the caller adds.
  void bulk_header(size_t size) const { aggregate('$', size); }
  void bulk_or_null(std::optional<std::string_view> bytes) const { bytes ? bulk(*bytes) : null(); }
  void bulk_integer(int64_t number) const;
  // A double; in RESP2, a bulk string.
  void real(double number) const;
  // Text for people; in RESP2, a bulk string.
  void verbatim(std::string_view text) const;
  // `digits` must hold no line break. In RESP2, a bulk string.
  void big_number(std::string_view digits) const;
  // In RESP2, 1 or 0.
  void boolean(bool value) const;

  void null() const { raw(is_resp3() ? "_\r\n" : "$-1\r\n"); }
  void null_array() const { raw(is_resp3() ? "_\r\n" : "*-1\r\n"); }

  // The elements follow.
  void array(size_t size) const { aggregate('*', size); }
  void set(size_t size) const { aggregate(is_resp3() ? '~' : '*', size); }
  void push(size_t size) const { aggregate(is_resp3() ? '>' : '*', size); }
  void map(size_t pairs) const { is_resp3() ? aggregate('%', pairs) : array(pairs * 2); }

  template <typename Strings>
  void bulks(const Strings& strings) const {
    array(std::size(strings));
    for (const auto& string : strings) bulk(string);
  }

  // For an aggregate whose size is known only at its end: note `position`, write the elements,
  // then put the header before them.
  size_t position() const { return output_->size(); }
  void array_at(size_t position, size_t size) const { header_at(position, '*', size); }
  void set_at(size_t position, size_t size) const;
  void map_at(size_t position, size_t pairs) const;

  // Bytes that are already RESP.
  void raw(std::string_view bytes) const { output_->append(bytes); }

 private:
  void header(char type, int64_t number) const {
    if (!output_->admit(kLongestLengthLine)) return;
    char* const start = output_->room();
    output_->commit(static_cast<size_t>(write_length_line(start, type, number) - start));
  }
  void aggregate(char type, size_t size) const { header(type, static_cast<int64_t>(size)); }
  void header_at(size_t position, char type, size_t size) const;
  void line(char type, std::string_view text) const;

  ByteBuffer* output_;
  Protocol protocol_;
};

}  // namespace ebb
