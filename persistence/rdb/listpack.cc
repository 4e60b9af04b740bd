#include "persistence/rdb/listpack.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <optional>

namespace ebb::rdb {
namespace {

// An item's first byte. Those below kShortText are the number itself.
constexpr uint8_t kShortText = 0x80;    // with 6 bits of length
constexpr uint8_t kShortNumber = 0xc0;  // with the top 5 of 13 bits
constexpr uint8_t kMediumText = 0xe0;   // with the top 4 of 12 bits of length
constexpr uint8_t kLongText = 0xf0;
constexpr uint8_t kWideNumber = 0xf1;  // plus an index into kNumberWidths
constexpr std::array<size_t, 4> kNumberWidths{2, 3, 4, 8};
constexpr size_t kLongestNumberText = 20;

uint8_t byte_at(const char* place) {
  return static_cast<uint8_t>(*place);
}

struct ItemLayout {
  size_t head;
  size_t body;
};

ItemLayout layout_at(const char* place) {
  const uint8_t first = byte_at(place);
  if (first < kShortText) return {1, 0};
  if (first < kShortNumber) return {1, first & 0x3fU};
  if (first < kMediumText) return {2, 0};
  if (first < kLongText) return {2, (first & 0x0fU) << 8 | byte_at(place + 1)};
  if (first > kLongText) return {1, kNumberWidths[first - kWideNumber]};
  uint32_t length = 0;
  std::memcpy(&length, place + 1, sizeof length);
  return {1 + sizeof length, length};
}

// All bytes but the first have their top bit set, so that it can be read from its end.
void put_trailing_size(std::string& bytes, size_t size) {
  const size_t width = trailing_size_width(size);
  for (size_t index = 0; index < width; ++index) {
    const size_t bits = (size >> (7 * (width - 1 - index))) & 0x7f;
    bytes += static_cast<char>(index == 0 ? bits : bits | 0x80);
  }
}

void put_number_item(std::string& bytes, int64_t number) {
  const size_t start = bytes.size();
  const auto fits = [number](size_t bits) {
    return bits == 64 ||
           (number >= -(int64_t{1} << (bits - 1)) && number < int64_t{1} << (bits - 1));
  };
  if (number >= 0 && number < kShortText) {
    bytes += static_cast<char>(number);
  } else if (fits(13)) {
    bytes += static_cast<char>(kShortNumber | ((number >> 8) & 0x1f));
    bytes += static_cast<char>(number);
  } else {
    size_t index = 0;
    while (!fits(8 * kNumberWidths[index])) ++index;
    bytes += static_cast<char>(kWideNumber + index);
    bytes.append(reinterpret_cast<const char*>(&number), kNumberWidths[index]);
  }
  put_trailing_size(bytes, bytes.size() - start);
}

// Gives a number only if that number would print as the same text.
std::optional<int64_t> number_spelled_by(std::string_view text) {
  if (text.empty() || text.size() > kLongestNumberText || text.starts_with("-0") ||
      (text.starts_with('0') && text.size() > 1)) {
    return std::nullopt;
  }
  int64_t number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && stop == text.end() ? std::optional(number) : std::nullopt;
}

}  // namespace

ListpackWriter::ListpackWriter(std::string& bytes) : bytes_(bytes) {
  if (bytes_.empty()) {
    bytes_.resize(kListpackHeaderBytes);
    return;
  }
  uint16_t items = 0;
  std::memcpy(&items, &bytes_[sizeof(uint32_t)], sizeof items);
  items_ = items;
  bytes_.pop_back();
}

ListpackWriter::~ListpackWriter() {
  bytes_ += '\xff';
  const auto size = static_cast<uint32_t>(bytes_.size());
  const auto items = static_cast<uint16_t>(std::min<size_t>(items_, UINT16_MAX));
  std::memcpy(bytes_.data(), &size, sizeof size);
  std::memcpy(&bytes_[sizeof size], &items, sizeof items);
}

void ListpackWriter::add_number(int64_t number) {
  ++items_;
  put_number_item(bytes_, number);
}

void ListpackWriter::add_text(std::string_view text) {
  if (const std::optional<int64_t> number = number_spelled_by(text)) return add_number(*number);
  ++items_;
  const size_t start = bytes_.size();
  const auto length = static_cast<uint32_t>(text.size());
  if (length < 1 << 6) {
    bytes_ += static_cast<char>(kShortText | length);
  } else if (length < 1 << 12) {
    bytes_ += static_cast<char>(kMediumText | length >> 8);
    bytes_ += static_cast<char>(length);
  } else {
    bytes_ += static_cast<char>(kLongText);
    bytes_.append(reinterpret_cast<const char*>(&length), sizeof length);
  }
  bytes_ += text;
  put_trailing_size(bytes_, bytes_.size() - start);
}

void ListpackWriter::replace_number(size_t offset, int64_t number) {
  std::string item;
  put_number_item(item, number);
  ListpackCursor after(&bytes_[offset]);
  after.skip(1);
  bytes_.replace(offset, static_cast<size_t>(after.place() - &bytes_[offset]), item);
}

bool ListpackCursor::at_number() const {
  const uint8_t first = byte_at(place_);
  return first < kShortText || (first >= kShortNumber && first < kMediumText) ||
         (first >= kWideNumber && !at_end());
}

int64_t ListpackCursor::take_number() {
  const char* const item = place_;
  skip(1);
  const uint8_t first = byte_at(item);
  if (first < kShortText) return first;
  uint64_t bits = 0;
  size_t width = 13;
  if (first < kMediumText) {
    bits = (first & 0x1fU) << 8 | byte_at(item + 1);
  } else {
    width = 8 * kNumberWidths[first - kWideNumber];
    std::memcpy(&bits, item + 1, width / 8);
  }
  return static_cast<int64_t>(bits << (64 - width)) >> (64 - width);
}

void ListpackCursor::take_text(absl::FunctionRef<void(std::string_view)> use) {
  if (at_number()) {
    const fmt::format_int text(take_number());
    return use({text.data(), text.size()});
  }
  const auto [head, body] = layout_at(place_);
  use({place_ + head, body});
  skip(1);
}

void ListpackCursor::skip(size_t items) {
  for (; items > 0; --items) {
    const auto [head, body] = layout_at(place_);
    place_ += head + body + trailing_size_width(head + body);
  }
}

void ListpackCursor::step_back(size_t items) {
  for (; items > 0; --items) {
    size_t size = 0;
    size_t shift = 0;
    do {
      size |= size_t{byte_at(--place_) & 0x7fU} << shift;
      shift += 7;
    } while ((byte_at(place_) & 0x80) != 0);
    place_ -= size;
  }
}

}  // namespace ebb::rdb
