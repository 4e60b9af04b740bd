#include "persistence/rdb/hash_with_deadlines.h"

#include <charconv>
#include <string>

#include "persistence/common/errors.h"
#include "persistence/rdb/packed.h"

namespace ebb::rdb {
namespace {

using FieldVisitor = absl::FunctionRef<Status(const Element&)>;

// Redis stores 48 bits.
constexpr uint64_t kLatestFieldMillis = (uint64_t{1} << 48) - 1;

// `stored` is 0 for no deadline, and otherwise counts from `origin`.
Result<std::optional<UnixTime>> field_deadline_from(uint64_t stored, __int128 origin) {
  if (stored == 0) return std::nullopt;
  const __int128 millis = origin + stored;
  if (millis < 0 || millis > kLatestFieldMillis) {
    return damaged("a field's deadline is out of range");
  }
  return unix_time(static_cast<int64_t>(millis));
}

// A count, then each field's deadline, name and value.
Status read_listed_fields(Decoder& decoder, __int128 origin, FieldVisitor add) {
  std::string field;
  for (uint64_t left = EBB_TRY(decoder.length()); left > 0; --left) {
    const uint64_t stored = EBB_TRY(decoder.length());
    const std::optional<UnixTime> deadline = EBB_TRY(field_deadline_from(stored, origin));
    field = EBB_TRY(decoder.string());
    const std::string_view value = EBB_TRY(decoder.string());
    EBB_TRY(add({.text = field, .value = value, .deadline = deadline}));
  }
  return {};
}

// A listpack of each field's name, value and deadline.
Status read_packed_fields(Decoder& decoder, FieldVisitor add) {
  std::string parts[2];
  size_t held = 0;
  const auto take = [&](std::string_view item) -> Status {
    if (held < 2) {
      parts[held++] = item;
      return {};
    }
    held = 0;
    uint64_t stored = 0;
    const auto [stop, error] = std::from_chars(item.begin(), item.end(), stored);
    if (error != std::errc() || stop != item.end()) {
      return damaged("a field's deadline is not a number");
    }
    const std::optional<UnixTime> deadline = EBB_TRY(field_deadline_from(stored, 0));
    return add({.text = parts[0], .value = parts[1], .deadline = deadline});
  };
  const std::string_view listpack = EBB_TRY(decoder.string());
  EBB_TRY(unpack_listpack(listpack, take));
  if (held != 0) return damaged("a field lacks its value or deadline");
  return {};
}

// A count, then each field's name, value and 8-byte deadline, which is -1 for none.
Status read_valkey_fields(Decoder& decoder, FieldVisitor add) {
  std::string field;
  std::string value;
  for (uint64_t left = EBB_TRY(decoder.length()); left > 0; --left) {
    field = EBB_TRY(decoder.string());
    value = EBB_TRY(decoder.string());
    Element element{.text = field, .value = value};
    const int64_t millis = EBB_TRY(decoder.input().take_number<int64_t>());
    if (millis < -1) return damaged("a field's deadline is out of range");
    if (millis != -1) element.deadline = unix_time(millis);
    EBB_TRY(add(element));
  }
  return {};
}

}  // namespace

Status read_hash_with_deadlines(Decoder& decoder, Type type, int version, FieldVisitor add) {
  if (type == Type::kEarlyHashWithDeadlines) {
    return version == kValkeyVersion ? read_valkey_fields(decoder, add)
                                     : read_listed_fields(decoder, 0, add);
  }
  if (type == Type::kEarlyHashListpackWithDeadlines) return read_packed_fields(decoder, add);
  // The types of the 7.4 release start with the earliest deadline.
  const __int128 earliest = EBB_TRY(decoder.input().take_number<int64_t>());
  return type == Type::kHashWithDeadlines ? read_listed_fields(decoder, earliest - 1, add)
                                          : read_packed_fields(decoder, add);
}

}  // namespace ebb::rdb
