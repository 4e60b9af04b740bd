// Strings as bitmaps. Bit 0 is the highest of the first byte.

#include <algorithm>
#include <bit>
#include <cstring>
#include <functional>
#include <vector>

#include "server/base/words.h"
#include "server/commands/strings/bit_offset.h"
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

BitPlace place_of_bit(size_t offset) {
  return {offset / 8, static_cast<char>(0x80 >> (offset % 8))};
}

Status get_bit(Call& call) {
  const BitPlace place = place_of_bit(EBB_TRY(bit_offset_from(call, call[2])));
  call.reply().count(place.is_set_in(EBB_TRY(call.read_string(call[1])).value_or("")));
  return {};
}

Status set_bit(Call& call) {
  const BitPlace place = place_of_bit(EBB_TRY(bit_offset_from(call, call[2])));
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

constexpr size_t kWordBits = 64;

uint64_t word_at(const char* bytes) {
  uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

// The bits from `first` up to, but not including, `end`.
struct BitRange {
  size_t first = 0;
  size_t end = 0;

  bool has_whole_word_at(size_t bit) const { return bit % 8 == 0 && bit + kWordBits <= end; }
};

// `first` and `last` count units of `unit_bits`, from the end if they are negative.
BitRange bit_range_in(std::string_view string, int64_t first, int64_t last, size_t unit_bits) {
  const auto length = static_cast<int64_t>(string.size() * 8 / unit_bits);
  first = std::max<int64_t>(0, first < 0 ? first + length : first);
  last = std::min(std::max<int64_t>(0, last < 0 ? last + length : last), length - 1);
  if (first > last) return {};
  return {static_cast<size_t>(first) * unit_bits, static_cast<size_t>(last + 1) * unit_bits};
}

Result<size_t> unit_bits_from(const Call& call, size_t index) {
  if (index >= call.size() || same_word(call[index], "byte")) return 8;
  if (same_word(call[index], "bit")) return 1;
  return syntax_error();
}

size_t count_ones(std::string_view string, BitRange range) {
  size_t ones = 0;
  for (size_t bit = range.first; bit < range.end; ++bit) {
    for (; range.has_whole_word_at(bit); bit += kWordBits) {
      ones += std::popcount(word_at(string.data() + bit / 8));
    }
    if (bit < range.end && place_of_bit(bit).is_set_in(string)) ++ones;
  }
  return ones;
}

std::optional<size_t> find_bit(std::string_view string, BitRange range, bool wanted) {
  const uint64_t without = wanted ? 0 : ~uint64_t{0};
  for (size_t bit = range.first; bit < range.end; ++bit) {
    while (range.has_whole_word_at(bit) && word_at(string.data() + bit / 8) == without) {
      bit += kWordBits;
    }
    if (bit < range.end && place_of_bit(bit).is_set_in(string) == wanted) return bit;
  }
  return std::nullopt;
}

Result<BitRange> range_to_count(const Call& call, std::string_view string) {
  if (call.size() == 2) return BitRange{0, string.size() * 8};
  if (call.size() == 3 || call.size() > 5) return syntax_error();
  const int64_t first = EBB_TRY(integer_from(call[2]));
  const int64_t last = EBB_TRY(integer_from(call[3]));
  if (first < 0 && last < 0 && first > last) return BitRange{};
  return bit_range_in(string, first, last, EBB_TRY(unit_bits_from(call, 4)));
}

Status bitcount(Call& call) {
  const auto string = EBB_TRY(call.read_string(call[1]));
  call.reply().count(string ? count_ones(*string, EBB_TRY(range_to_count(call, *string))) : 0);
  return {};
}

Status bitpos(Call& call) {
  const int64_t wanted = EBB_TRY(integer_from(call[2]));
  if (wanted != 0 && wanted != 1) return failure("ERR The bit argument must be 1 or 0.");
  const auto string = EBB_TRY(call.read_string(call[1]));
  if (!string) {
    call.reply().integer(wanted == 1 ? -1 : 0);
    return {};
  }
  if (call.size() > 6) return syntax_error();
  const bool has_end = call.size() > 4;
  const int64_t first = call.size() > 3 ? EBB_TRY(integer_from(call[3])) : 0;
  const size_t unit_bits = EBB_TRY(unit_bits_from(call, 5));
  const int64_t last = has_end ? EBB_TRY(integer_from(call[4])) : -1;

  const BitRange range = bit_range_in(*string, first, last, unit_bits);
  std::optional<size_t> found = find_bit(*string, range, wanted == 1);
  // An open range goes on into the zeros past the string's end.
  if (!found && wanted == 0 && !has_end && range.end > 0) found = range.end;
  found ? call.reply().count(*found) : call.reply().integer(-1);
  return {};
}

template <typename Operator>
void combine_bytes(std::span<char> result, std::string_view source) {
  size_t at = 0;
  for (; at + sizeof(uint64_t) <= source.size(); at += sizeof(uint64_t)) {
    const uint64_t word = Operator()(word_at(&result[at]), word_at(&source[at]));
    std::memcpy(&result[at], &word, sizeof word);
  }
  for (; at < source.size(); ++at) {
    result[at] = static_cast<char>(Operator()(result[at], source[at]));
  }
}

void and_bytes(std::span<char> result, std::string_view source) {
  combine_bytes<std::bit_and<>>(result, source);
  std::ranges::fill(result.subspan(source.size()), '\0');
}

struct BitOperation {
  std::string_view name;
  char start;  // every byte of the result, before the first source is applied
  void (*apply)(std::span<char> result, std::string_view source);
};

constexpr BitOperation kBitOperations[] = {
    {"and", '\xff', and_bytes},
    {"or", '\0', combine_bytes<std::bit_or<>>},
    {"xor", '\0', combine_bytes<std::bit_xor<>>},
    {"not", '\xff', combine_bytes<std::bit_xor<>>},
};

Status bitop(Call& call) {
  const auto* const operation = std::ranges::find_if(
      kBitOperations, [&](const BitOperation& known) { return same_word(call[1], known.name); });
  if (operation == std::end(kBitOperations)) return syntax_error();
  if (operation->name == "not" && call.size() != 4) {
    return failure("ERR BITOP NOT must be called with a single source key.");
  }
  std::vector<std::string_view> sources;
  size_t longest = 0;
  for (const std::string_view key : call.from(3)) {
    sources.push_back(EBB_TRY(call.read_string(key)).value_or(""));
    longest = std::max(longest, sources.back().size());
  }

  String result;
  const std::span<char> bytes = result.open(longest);
  std::ranges::fill(bytes, operation->start);
  for (const std::string_view source : sources) operation->apply(bytes, source);
  call.write_any(call[2]).store(std::move(result), {EventClass::kString, "set"});
  call.reply().count(longest);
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
      {"bitcount", -2, kReadOnly, {key_at(1, kReads)}, bitcount, "key [start end [BYTE | BIT]]",
       "Counts the bits that are set in a string."},
      {"bitpos", -3, kReadOnly, {key_at(1, kReads)}, bitpos, "key bit [start [end [BYTE | BIT]]]",
       "Finds the first bit that is set, or clear."},
      {"bitop", -4, kWrite | kDenyOom, {key_at(2, kOverwrites), key_range(3, -1, kReads)}, bitop,
       "<AND | OR | XOR | NOT> destkey key [key ...]",
       "Combines strings bit by bit, and stores the result."},
  };
  // clang-format on
  return {"bitmap", kRows};
}

}  // namespace ebb
