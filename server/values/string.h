#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <utility>

#include "server/base/shared_bytes.h"

namespace ebb {

// A string value that is too long to live in its entry, or is changed in place. Like the
// collections it is one word, and may be relocated with memcpy. A change first copies bytes that
// the log or a reply still shares.
class String {
 public:
  String() = default;
  explicit String(std::string_view bytes) : bytes_(bytes) {}
  explicit String(SharedBytes bytes) : bytes_(std::move(bytes)) {}

  size_t size() const { return bytes_.size(); }
  bool empty() const { return size() == 0; }
  std::string_view view() const { return bytes_.view(); }
  size_t memory_bytes() const { return bytes_.memory_bytes(); }
  std::string_view encoding_name() const { return "raw"; }
  String clone() const { return String(view()); }
  SharedBytes share() const { return bytes_.share(); }

  // Overwrites from `offset` on, first padding with zero bytes up to it if need be.
  void write(size_t offset, std::string_view text);
  void append(std::string_view text) { write(size(), text); }
  // The bytes, to be changed in place, after padding them with zeros up to `least_size`.
  std::span<char> open(size_t least_size = 0);

 private:
  SharedBytes bytes_;
};

}  // namespace ebb
