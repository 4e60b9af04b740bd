#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "persistence/dataset/entry_sink.h"
#include "persistence/rdb/format.h"

namespace ebb::rdb {

// The code under which a value is written, or nullopt if the format has none for it.
constexpr std::optional<Type> type_to_write(ValueType type, bool has_member_deadlines) {
  const auto without_deadlines = [has_member_deadlines](Type code) {
    return has_member_deadlines ? std::nullopt : std::optional(code);
  };
  switch (type) {
    case ValueType::kString:
      return without_deadlines(Type::kString);
    case ValueType::kList:
      return without_deadlines(Type::kList);
    case ValueType::kSet:
      return without_deadlines(Type::kSet);
    case ValueType::kSortedSet:
      return without_deadlines(Type::kSortedSet);
    case ValueType::kHash:
      return has_member_deadlines ? Type::kHashWithDeadlines : Type::kHash;
    case ValueType::kStream:
      return without_deadlines(Type::kStream2);
  }
  return std::nullopt;
}

// Turns numbers, strings and values into RDB bytes. Collections are written element by element, so
// that none has to be held in memory.
class Encoder {
 public:
  // Takes the bytes in pieces of bounded size. Without one, they gather in `buffer()`.
  using Drain = std::function<void(std::string_view bytes)>;

  explicit Encoder(bool compress, Drain drain = {});

  void put_opcode(Opcode opcode) { buffer_ += static_cast<char>(opcode); }
  void put_bytes(std::string_view bytes);
  // Little-endian.
  template <typename Number>
  void put_number(Number number) {
    buffer_.append(reinterpret_cast<const char*>(&number), sizeof number);
  }
  void put_length(uint64_t length);
  void put_string(std::string_view text);
  void put_library(std::string_view source) {
    put_opcode(Opcode::kFunction);
    put_string(source);
  }

  // A value is its type, then (in a file) its key, then `begin_value` and its elements.
  void put_type(const EntryHeader& header);
  void begin_value(const EntryHeader& header);
  void put_element(const Element& element);
  // Requires as many elements as the header announced.
  void end_value() const;

  void flush();
  std::string& buffer() { return buffer_; }

 private:
  bool put_as_integer(std::string_view text);
  bool put_compressed(std::string_view text);

  const bool compress_;
  const Drain drain_;
  std::string buffer_;
  std::string compressed_;
  ValueType type_ = ValueType::kString;
  uint64_t elements_left_ = 0;
  std::optional<UnixTime> first_member_deadline_;
};

}  // namespace ebb::rdb
