#include "persistence/rdb/decoder.h"

#include <lzf.h>

#include <bit>
#include <charconv>
#include <utility>

#include "persistence/common/errors.h"
#include "persistence/rdb/format.h"

namespace ebb::rdb {
namespace {

// LZF's longest back reference takes 3 bytes and yields 264.
constexpr uint64_t kBestCompression = 88;
constexpr size_t kLongestIntegerText = 11;

}  // namespace

Result<uint64_t> Decoder::length() {
  return finish_length(EBB_TRY(input_.take_number<uint8_t>()));
}

Result<uint64_t> Decoder::finish_length(uint8_t first) {
  if (first < kLength14) return first;
  if (first < kLength32) return (first & 0x3fU) << 8 | EBB_TRY(input_.take_number<uint8_t>());
  if (first == kLength32) return std::byteswap(EBB_TRY(input_.take_number<uint32_t>()));
  if (first == kLength64) return std::byteswap(EBB_TRY(input_.take_number<uint64_t>()));
  return damaged("a length has the unknown encoding {:#x}", first);
}

template <typename Integer>
Result<std::string_view> Decoder::integer_text() {
  const auto number = EBB_TRY(input_.take_number<Integer>());
  if (scratch_.size() < kLongestIntegerText) scratch_.resize(kLongestIntegerText);
  char* start = scratch_.data();
  return std::string_view(start, std::to_chars(start, start + kLongestIntegerText, number).ptr);
}

Result<std::string_view> Decoder::string() {
  switch (const auto first = EBB_TRY(input_.take_number<uint8_t>())) {
    case kInteger8:
      return integer_text<int8_t>();
    case kInteger16:
      return integer_text<int16_t>();
    case kInteger32:
      return integer_text<int32_t>();
    case kCompressed:
      return decompress();
    default:
      return input_.take(EBB_TRY(finish_length(first)));
  }
}

Result<std::string_view> Decoder::decompress() {
  const uint64_t packed_size = EBB_TRY(length());
  const uint64_t size = EBB_TRY(length());
  const std::string_view packed = EBB_TRY(input_.take(packed_size));
  if (size == 0 || size > packed_size * kBestCompression || !std::in_range<unsigned>(size) ||
      !std::in_range<unsigned>(packed_size)) {
    return damaged("{} compressed bytes cannot hold a string of {}", packed_size, size);
  }
  if (scratch_.size() < size) scratch_.resize(size);
  if (lzf_decompress(packed.data(), static_cast<unsigned>(packed_size), scratch_.data(),
                     static_cast<unsigned>(size)) != size) {
    return damaged("a compressed string is malformed");
  }
  return std::string_view(scratch_.data(), size);
}

Result<std::string> Decoder::module_name() {
  // Nine letters of six bits each, above a ten-bit version.
  constexpr std::string_view kLetters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  const uint64_t id = EBB_TRY(length());
  std::string name;
  for (int shift = 58; shift >= 10; shift -= 6) name += kLetters[(id >> shift) & 0x3f];
  return name;
}

}  // namespace ebb::rdb
