// Parts of strings: APPEND, ranges and the length.

#include <algorithm>

#include "server/commands/strings/longest_string.h"
#include "server/dispatch/call.h"

namespace ebb {
namespace {

size_t length_of(WriteKey& key) {
  return key.exists() ? key.entry()->string().size() : 0;
}

// Writes `text` at `offset`, in place, and replies with the new length.
Status write_at(Call& call, WriteKey& key, size_t offset, std::string_view text, Event event) {
  if (offset + text.size() > longest_string(call)) {
    return failure("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
  }
  key.edit<String>(event, [&](String& string) {
    string.write(offset, text);
    return size_t{1};
  });
  call.reply().count(length_of(key));
  return {};
}

Status append(Call& call) {
  constexpr Event kEvent{EventClass::kString, "append"};
  WriteKey key = EBB_TRY(call.write<String>(call[1]));
  if (key.exists()) return write_at(call, key, length_of(key), call[2], kEvent);
  key.set_string(call[2], std::nullopt, kEvent);
  call.reply().count(call[2].size());
  return {};
}

Status setrange(Call& call) {
  const int64_t offset = EBB_TRY(integer_from(call[2]));
  if (offset < 0) return failure("ERR offset is out of range");
  WriteKey key = EBB_TRY(call.write<String>(call[1]));
  if (call[3].empty()) {
    call.reply().count(length_of(key));
    return {};
  }
  return write_at(call, key, static_cast<size_t>(offset), call[3],
                  {EventClass::kString, "setrange"});
}

// Unlike a range of a list, one that ends before the start of the string still has its first byte.
std::string_view bytes_between(std::string_view string, int64_t first, int64_t last) {
  if (first < 0 && last < 0 && first > last) return {};
  const int64_t length = std::ssize(string);
  const auto from_start = [length](int64_t index) {
    return index < 0 ? std::max<int64_t>(0, index + length) : index;
  };
  first = from_start(first);
  last = std::min(from_start(last), length - 1);
  if (first > last) return {};
  return string.substr(static_cast<size_t>(first), static_cast<size_t>(last - first + 1));
}

Status getrange(Call& call) {
  const int64_t first = EBB_TRY(integer_from(call[2]));
  const int64_t last = EBB_TRY(integer_from(call[3]));
  call.reply().bulk(bytes_between(EBB_TRY(call.read_string(call[1])).value_or(""), first, last));
  return {};
}

Status string_length(Call& call) {
  call.reply().count(EBB_TRY(call.read_string(call[1])).value_or("").size());
  return {};
}

}  // namespace

CommandGroup substring_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"append", 3, kWrite | kDenyOom | kFast, {key_at(1, kInserts)}, append, "key value",
       "Adds to the end of a string."},
      {"setrange", 4, kWrite | kDenyOom, {key_at(1, kUpdates)}, setrange, "key offset value",
       "Overwrites part of a string, padding it with zero bytes if need be."},
      {"getrange", 4, kReadOnly, {key_at(1, kReads)}, getrange, "key start end",
       "Returns part of a string."},
      {"substr", 4, kReadOnly, {key_at(1, kReads)}, getrange, "key start end",
       "The old name of GETRANGE."},
      {"strlen", 2, kReadOnly | kFast, {key_at(1, kInspects)}, string_length, "key",
       "Returns the length of a string."},
  };
  // clang-format on
  return {"string", kRows};
}

}  // namespace ebb
