#include "persistence/rdb/encoder.h"

#include <lzf.h>

#include <bit>
#include <charconv>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/rdb/stream_codec.h"

namespace ebb::rdb {
namespace {

constexpr size_t kDrainBytes = 256 << 10;
// Compressing less saves nothing; compressing more would need as much memory again.
constexpr size_t kShortestCompressed = 21;
constexpr size_t kLongestCompressed = 16 << 20;
constexpr size_t kLeastSaving = 4;

}  // namespace

Encoder::Encoder(bool compress, Drain drain) : compress_(compress), drain_(std::move(drain)) {}

void Encoder::put_bytes(std::string_view bytes) {
  if (drain_ && buffer_.size() + bytes.size() > kDrainBytes) {
    flush();
    for (; bytes.size() > kDrainBytes; bytes.remove_prefix(kDrainBytes)) {
      drain_(bytes.substr(0, kDrainBytes));
    }
  }
  buffer_ += bytes;
}

void Encoder::put_length(uint64_t length) {
  if (length < kLength14) {
    put_number(static_cast<uint8_t>(length));
  } else if (length < (1 << 14)) {
    put_number(std::byteswap(static_cast<uint16_t>(kLength14 << 8 | length)));
  } else if (std::in_range<uint32_t>(length)) {
    put_number(kLength32);
    put_number(std::byteswap(static_cast<uint32_t>(length)));
  } else {
    put_number(kLength64);
    put_number(std::byteswap(length));
  }
}

void Encoder::put_string(std::string_view text) {
  if (!put_as_integer(text) && !put_compressed(text)) {
    put_length(text.size());
    put_bytes(text);
  }
}

bool Encoder::put_as_integer(std::string_view text) {
  int32_t number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || stop != text.end()) return false;
  if (text.starts_with("-0") || (text.starts_with('0') && text.size() > 1)) {
    return false;  // it would not read back as the same text
  }
  const bool fits_8 = std::in_range<int8_t>(number);
  const bool fits_16 = std::in_range<int16_t>(number);
  put_number(fits_8 ? kInteger8 : fits_16 ? kInteger16 : kInteger32);
  put_bytes({reinterpret_cast<const char*>(&number), fits_8 ? 1U : fits_16 ? 2U : 4U});
  return true;
}

bool Encoder::put_compressed(std::string_view text) {
  if (!compress_ || text.size() < kShortestCompressed || text.size() > kLongestCompressed) {
    return false;
  }
  if (compressed_.size() < text.size()) compressed_.resize(text.size());
  const size_t length =
      lzf_compress(text.data(), static_cast<unsigned>(text.size()), compressed_.data(),
                   static_cast<unsigned>(text.size() - kLeastSaving));
  if (length == 0) return false;
  put_number(kCompressed);
  put_length(length);
  put_length(text.size());
  put_bytes({compressed_.data(), length});
  return true;
}

void Encoder::put_type(const EntryHeader& header) {
  const std::optional<Type> type =
      type_to_write(header.type, header.first_member_deadline.has_value());
  EBB_CHECK(type.has_value());
  put_number(*type);
}

void Encoder::begin_value(const EntryHeader& header) {
  type_ = header.type;
  first_member_deadline_ = header.first_member_deadline;
  if (first_member_deadline_) put_number(unix_millis(*first_member_deadline_));
  elements_left_ = type_ == ValueType::kString ? 1 : header.element_count;
  if (type_ != ValueType::kString) put_length(elements_left_);
}

void Encoder::put_element(const Element& element) {
  if (type_ == ValueType::kStream) return put_stream_part(*this, element);
  --elements_left_;
  if (first_member_deadline_) {
    put_length(element.deadline ? (*element.deadline - *first_member_deadline_).count() + 1 : 0);
  }
  put_string(element.text);
  if (type_ == ValueType::kHash) {
    put_string(element.value);
  } else if (type_ == ValueType::kSortedSet) {
    put_number(element.score);
  }
}

void Encoder::end_value() const {
  EBB_CHECK(elements_left_ == 0 || type_ == ValueType::kStream);
}

void Encoder::flush() {
  if (!buffer_.empty()) {
    drain_(buffer_);
    buffer_.clear();
  }
}

}  // namespace ebb::rdb
