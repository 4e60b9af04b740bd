#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "persistence/files/byte_reader.h"

namespace ebb::rdb {

// Reads the lengths and strings that RDB data is made of.
class Decoder {
 public:
  explicit Decoder(ByteReader& input) : input_(input) {}

  ByteReader& input() { return input_; }
  Result<uint64_t> length();
  // Valid until the next read.
  Result<std::string_view> string();
  // The name of the module whose id comes next.
  Result<std::string> module_name();

 private:
  Result<uint64_t> finish_length(uint8_t first);
  template <typename Integer>
  Result<std::string_view> integer_text();
  Result<std::string_view> decompress();

  ByteReader& input_;
  std::string scratch_;  // only ever grows, since growing clears the new part
};

}  // namespace ebb::rdb
