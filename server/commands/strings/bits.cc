// Single bits of strings. Bit 0 is the highest of the first byte.

#include "server/dispatch/call.h"

namespace ebb {
namespace {

struct BitPlace {
  size_t byte;
  char mask;

  // Past the end, a string is all zeros.
  char byte_in(std::string_view string) const { return byte < string.size() ? string[byte] : '\0'; }
  bool is_set_in(std::string_view string) const { return (byte_in(string) & mask) != 0; }
};

Result<BitPlace> bit_place_from(const Call& call, std::string_view word) {
  constexpr std::string_view kComplaint = "ERR bit offset is not an integer or out of range";
  const auto offset = static_cast<size_t>(EBB_TRY(count_from(word, kComplaint)));
  if (call.origin() != Call::Origin::kLog && offset / 8 >= call.settings().proto_max_bulk_len) {
    return failure("{}", kComplaint);
  }
  return BitPlace{offset / 8, static_cast<char>(0x80 >> (offset % 8))};
}

Status get_bit(Call& call) {
  const BitPlace place = EBB_TRY(bit_place_from(call, call[2]));
  call.reply().count(place.is_set_in(EBB_TRY(call.read_string(call[1])).value_or("")));
  return {};
}

Status set_bit(Call& call) {
  const BitPlace place = EBB_TRY(bit_place_from(call, call[2]));
  const bool wanted =
      EBB_TRY(integer_between(call[3], 0, 1, "ERR bit is not an integer or out of range")) == 1;
  WriteKey key = EBB_TRY(call.write<String>(call[1]));
  bool was_set = false;
  key.edit<String>({EventClass::kString, "setbit"}, [&](String& string) -> size_t {
    was_set = place.is_set_in(string.view());
    if (was_set == wanted && place.byte < string.size()) return 0;
    const auto byte =
        static_cast<char>(place.byte_in(string.view()) ^ (was_set != wanted ? place.mask : 0));
    string.write(place.byte, {&byte, 1});
    return 1;
  });
  call.reply().count(was_set);
  return {};
}

}  // namespace

CommandGroup bit_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"getbit", 3, kReadOnly | kFast, {key_at(1, kReads)}, get_bit, "key offset",
       "Returns one bit of a string."},
      {"setbit", 4, kWrite | kDenyOom, {key_at(1, kReadsAndUpdates)}, set_bit, "key offset value",
       "Sets or clears one bit of a string, padding it if need be, and returns the old bit."},
  };
  // clang-format on
  return {"bitmap", kRows};
}

}  // namespace ebb
