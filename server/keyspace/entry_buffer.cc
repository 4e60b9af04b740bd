#include "server/keyspace/entry_buffer.h"

#include <bit>
#include <cstring>

namespace ebb {
namespace {

// Each record starts with one byte. An element's byte says which parts follow its text.
constexpr uint8_t kHasValue = 1;
constexpr uint8_t kHasScore = 2;
constexpr uint8_t kHasDeadline = 4;
constexpr uint8_t kBeginTag = 8;
constexpr uint8_t kEndTag = 16;

struct BeginRecord {
  int64_t deadline;
  uint64_t element_count;
  uint32_t database;
  ValueType type;
  bool has_deadline;
  bool has_member_deadlines;  // if so, the earliest follows the key
};

template <typename T>
void put_raw(ByteBuffer& bytes, const T& value) {
  bytes.append({reinterpret_cast<const char*>(&value), sizeof value});
}

void put_text(ByteBuffer& bytes, std::string_view text) {
  put_raw(bytes, text.size());
  bytes.append(text);
}

template <typename T>
T take_raw(std::string_view& bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

std::string_view take_text(std::string_view& bytes) {
  const auto size = take_raw<size_t>(bytes);
  const std::string_view text(bytes.data(), size);
  bytes.remove_prefix(size);
  return text;
}

}  // namespace

Status EntryBuffer::begin(const EntryHeader& header) {
  put_raw(bytes_, kBeginTag);
  put_raw(bytes_, BeginRecord{.deadline = unix_millis(header.deadline.value_or(UnixTime())),
                              .element_count = header.element_count,
                              .database = header.database,
                              .type = header.type,
                              .has_deadline = header.deadline.has_value(),
                              .has_member_deadlines = header.first_member_deadline.has_value()});
  put_text(bytes_, header.key);
  if (header.first_member_deadline) put_raw(bytes_, unix_millis(*header.first_member_deadline));
  return {};
}

Status EntryBuffer::add(const Element& element) {
  // The bits are compared so that a score of -0 keeps its sign.
  const bool has_score = std::bit_cast<uint64_t>(element.score) != 0;
  const bool has_value = !element.value.empty();
  put_raw(bytes_, static_cast<uint8_t>((has_value ? kHasValue : 0) | (has_score ? kHasScore : 0) |
                                       (element.deadline ? kHasDeadline : 0)));
  put_text(bytes_, element.text);
  if (has_value) put_text(bytes_, element.value);
  if (has_score) put_raw(bytes_, element.score);
  if (element.deadline) put_raw(bytes_, unix_millis(*element.deadline));
  return {};
}

Status EntryBuffer::end() {
  put_raw(bytes_, kEndTag);
  return {};
}

Status EntryBuffer::replay(EntrySink& sink) const {
  for (std::string_view bytes = bytes_.view(); !bytes.empty();) {
    const auto tag = take_raw<uint8_t>(bytes);
    if (tag == kBeginTag) {
      const auto fields = take_raw<BeginRecord>(bytes);
      EntryHeader header{.database = fields.database,
                         .key = take_text(bytes),
                         .type = fields.type,
                         .element_count = fields.element_count};
      if (fields.has_deadline) header.deadline = unix_time(fields.deadline);
      if (fields.has_member_deadlines)
        header.first_member_deadline = unix_time(take_raw<int64_t>(bytes));
      EBB_TRY(sink.begin(header));
    } else if (tag == kEndTag) {
      EBB_TRY(sink.end());
    } else {
      Element element{.text = take_text(bytes), .value = ""};
      if ((tag & kHasValue) != 0) element.value = take_text(bytes);
      if ((tag & kHasScore) != 0) element.score = take_raw<double>(bytes);
      if ((tag & kHasDeadline) != 0) element.deadline = unix_time(take_raw<int64_t>(bytes));
      EBB_TRY(sink.add(element));
    }
  }
  return {};
}

}  // namespace ebb
