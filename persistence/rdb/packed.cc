#include "persistence/rdb/packed.h"

#include <fmt/format.h>

#include <array>
#include <bit>
#include <optional>

#include "persistence/common/errors.h"
#include "persistence/files/byte_reader.h"
#include "persistence/rdb/listpack.h"

namespace ebb::rdb {
namespace {

constexpr uint8_t kPackedEnd = 0xff;
constexpr uint8_t kLongPackedLength = 0xfe;
constexpr uint16_t kUncounted = 0xffff;

Result<int64_t> take_signed(ByteReader& input, size_t width) {
  uint64_t bits = 0;
  std::memcpy(&bits, EBB_TRY(input.take(width)).data(), width);
  const size_t spare = 64 - 8 * width;
  return static_cast<int64_t>(bits << spare) >> spare;
}

Status visit_integer(int64_t number, ItemVisitor visit) {
  const fmt::format_int text(number);
  return visit({text.data(), text.size()});
}

// Zipmaps and ziplists both store a length as one byte, or as a marker and four more bytes.
Result<uint32_t> finish_short_length(ByteReader& input, uint8_t first) {
  return first == kLongPackedLength ? input.take_number<uint32_t>() : Result<uint32_t>(first);
}

Status visit_ziplist_item(ByteReader& input, ItemVisitor visit) {
  const auto first = EBB_TRY(input.take_number<uint8_t>());
  if (first < 0xc0) {
    uint32_t length = first & 0x3fU;
    if (first >= 0x80) {
      length = std::byteswap(EBB_TRY(input.take_number<uint32_t>()));
    } else if (first >= 0x40) {
      length = length << 8 | EBB_TRY(input.take_number<uint8_t>());
    }
    return visit(EBB_TRY(input.take(length)));
  }
  if (first >= 0xf1 && first <= 0xfd) return visit_integer(first - 0xf1, visit);
  constexpr std::array<std::pair<uint8_t, size_t>, 5> kWidths{
      {{0xfe, 1}, {0xc0, 2}, {0xf0, 3}, {0xd0, 4}, {0xe0, 8}}};
  for (const auto& [code, width] : kWidths) {
    if (first == code) return visit_integer(EBB_TRY(take_signed(input, width)), visit);
  }
  return damaged("a ziplist has the unknown encoding {:#x}", first);
}

Status visit_listpack_item(ByteReader& input, uint8_t first, ItemVisitor visit) {
  if (first < 0x80) return visit_integer(first, visit);
  if (first < 0xc0) return visit(EBB_TRY(input.take(first & 0x3fU)));
  if (first < 0xe0) {
    const int bits = (first & 0x1f) << 8 | EBB_TRY(input.take_number<uint8_t>());
    return visit_integer(bits < 0x1000 ? bits : bits - 0x2000, visit);
  }
  if (first < 0xf0) {
    const uint32_t length = (first & 0x0fU) << 8 | EBB_TRY(input.take_number<uint8_t>());
    return visit(EBB_TRY(input.take(length)));
  }
  if (first == 0xf0) {
    const auto length = EBB_TRY(input.take_number<uint32_t>());
    return visit(EBB_TRY(input.take(length)));
  }
  constexpr std::array<size_t, 4> kWidths{2, 3, 4, 8};
  if (first <= 0xf4) {
    return visit_integer(EBB_TRY(take_signed(input, kWidths[first - 0xf1U])), visit);
  }
  return damaged("a listpack has the unknown encoding {:#x}", first);
}

Status check_trailing_size(ByteReader& input, uint64_t size) {
  uint64_t stated = 0;
  for (const char byte : EBB_TRY(input.take(trailing_size_width(size)))) {
    stated = stated << 7 | (static_cast<uint8_t>(byte) & 0x7fU);
  }
  return stated == size ? Status() : damaged("a listpack item contradicts its own size");
}

Status check_totals(std::string_view kind, const ByteReader& input, bool header_agrees) {
  if (input.remaining() > 0 || !header_agrees) return damaged("a {} contradicts its header", kind);
  return {};
}

}  // namespace

Status unpack_zipmap(std::string_view bytes, ItemVisitor visit) {
  ByteReader input(bytes);
  const auto stated_pairs = EBB_TRY(input.take_number<uint8_t>());
  uint64_t items = 0;
  for (uint8_t first; (first = EBB_TRY(input.take_number<uint8_t>())) != kPackedEnd; ++items) {
    const uint32_t length = EBB_TRY(finish_short_length(input, first));
    const bool is_value = items % 2 == 1;
    const uint8_t padding = is_value ? EBB_TRY(input.take_number<uint8_t>()) : 0;
    EBB_TRY(visit(EBB_TRY(input.take(length))));
    EBB_TRY(input.take(padding));
  }
  return check_totals("zipmap", input,
                      stated_pairs >= kLongPackedLength || stated_pairs == items / 2);
}

Status unpack_ziplist(std::string_view bytes, ItemVisitor visit) {
  ByteReader input(bytes);
  const auto stated_size = EBB_TRY(input.take_number<uint32_t>());
  const auto stated_last = EBB_TRY(input.take_number<uint32_t>());
  const auto stated_items = EBB_TRY(input.take_number<uint16_t>());
  uint64_t items = 0;
  uint64_t last = input.position();
  for (uint8_t first; (first = EBB_TRY(input.take_number<uint8_t>())) != kPackedEnd; ++items) {
    const uint64_t start = input.position() - 1;
    if (EBB_TRY(finish_short_length(input, first)) != start - last) {
      return damaged("a ziplist item contradicts the size of the one before it");
    }
    last = start;
    EBB_TRY(visit_ziplist_item(input, visit));
  }
  return check_totals("ziplist", input,
                      stated_size == bytes.size() && stated_last == last &&
                          (stated_items == kUncounted || stated_items == items));
}

Status unpack_listpack(std::string_view bytes, ItemVisitor visit) {
  ByteReader input(bytes);
  const auto stated_size = EBB_TRY(input.take_number<uint32_t>());
  const auto stated_items = EBB_TRY(input.take_number<uint16_t>());
  uint64_t items = 0;
  for (uint8_t first; (first = EBB_TRY(input.take_number<uint8_t>())) != kPackedEnd; ++items) {
    const uint64_t start = input.position() - 1;
    EBB_TRY(visit_listpack_item(input, first, visit));
    EBB_TRY(check_trailing_size(input, input.position() - start));
  }
  return check_totals(
      "listpack", input,
      stated_size == bytes.size() && (stated_items == kUncounted || stated_items == items));
}

Status unpack_intset(std::string_view bytes, ItemVisitor visit) {
  ByteReader input(bytes);
  const auto width = EBB_TRY(input.take_number<uint32_t>());
  const auto items = EBB_TRY(input.take_number<uint32_t>());
  if ((width != 2 && width != 4 && width != 8) || uint64_t{width} * items != input.remaining()) {
    return damaged("an intset contradicts its header");
  }
  std::optional<int64_t> previous;
  while (input.remaining() > 0) {
    const int64_t number = EBB_TRY(take_signed(input, width));
    if (previous && number <= *previous) return damaged("an intset is out of order");
    previous = number;
    EBB_TRY(visit_integer(number, visit));
  }
  return {};
}

}  // namespace ebb::rdb
