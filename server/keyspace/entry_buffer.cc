#include "server/keyspace/entry_buffer.h"

#include <bit>
#include <cstring>

namespace ebb {
namespace {

enum class Record : uint8_t { kBegin, kText, kPair, kTimedPair, kScored, kEnd };

struct BeginRecord {
  int64_t deadline;
  uint64_t element_count;
  uint32_t database;
  ValueType type;
  bool has_deadline;
  bool has_field_deadlines;  // then the first of them follows the key
};

template <typename T>
void record(ByteBuffer& bytes, const T& value) {
  bytes.append({reinterpret_cast<const char*>(&value), sizeof value});
}

void record_text(ByteBuffer& bytes, std::string_view text) {
  record(bytes, text.size());
  bytes.append(text);
}

template <typename T>
T recall(std::string_view& bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

std::string_view recall_text(std::string_view& bytes) {
  const auto size = recall<size_t>(bytes);
  const std::string_view text(bytes.data(), size);
  bytes.remove_prefix(size);
  return text;
}

}  // namespace

Status EntryBuffer::begin(const EntryHeader& header) {
  record(bytes_, Record::kBegin);
  record(bytes_, BeginRecord{.deadline = unix_millis(header.deadline.value_or(UnixTime())),
                             .element_count = header.element_count,
                             .database = header.database,
                             .type = header.type,
                             .has_deadline = header.deadline.has_value(),
                             .has_field_deadlines = header.first_field_deadline.has_value()});
  record_text(bytes_, header.key);
  if (header.first_field_deadline) record(bytes_, unix_millis(*header.first_field_deadline));
  return {};
}

Status EntryBuffer::add(const Element& element) {
  // The bits are compared so that a score of -0 keeps its sign.
  const Record kind = element.deadline                              ? Record::kTimedPair
                      : !element.value.empty()                      ? Record::kPair
                      : std::bit_cast<uint64_t>(element.score) != 0 ? Record::kScored
                                                                    : Record::kText;
  record(bytes_, kind);
  record_text(bytes_, element.text);
  if (kind == Record::kPair || kind == Record::kTimedPair) record_text(bytes_, element.value);
  if (kind == Record::kTimedPair) record(bytes_, unix_millis(*element.deadline));
  if (kind == Record::kScored) record(bytes_, element.score);
  return {};
}

Status EntryBuffer::end() {
  record(bytes_, Record::kEnd);
  return {};
}

Status EntryBuffer::replay(EntrySink& sink) const {
  for (std::string_view bytes = bytes_.view(); !bytes.empty();) {
    const auto kind = recall<Record>(bytes);
    if (kind == Record::kBegin) {
      const auto fields = recall<BeginRecord>(bytes);
      EntryHeader header{.database = fields.database,
                         .key = recall_text(bytes),
                         .type = fields.type,
                         .element_count = fields.element_count};
      if (fields.has_deadline) header.deadline = unix_time(fields.deadline);
      if (fields.has_field_deadlines)
        header.first_field_deadline = unix_time(recall<int64_t>(bytes));
      EBB_TRY(sink.begin(header));
    } else if (kind == Record::kEnd) {
      EBB_TRY(sink.end());
    } else {
      Element element{.text = recall_text(bytes), .value = ""};
      if (kind == Record::kPair || kind == Record::kTimedPair) element.value = recall_text(bytes);
      if (kind == Record::kTimedPair) element.deadline = unix_time(recall<int64_t>(bytes));
      if (kind == Record::kScored) element.score = recall<double>(bytes);
      EBB_TRY(sink.add(element));
    }
  }
  return {};
}

}  // namespace ebb
