// BITFIELD: integers of any width at any bit of a string, highest bit first.

#include <algorithm>
#include <vector>

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/commands/strings/bit_offset.h"
#include "server/dispatch/call.h"

namespace ebb {
namespace {

// Holds the sum of any two fields, and the nine bytes that one can straddle.
using WideInteger = __int128;

enum class Overflow : uint8_t { kWrap, kSaturate, kFail };

struct BitField {
  bool is_signed = false;
  int width = 0;
  size_t offset = 0;

  WideInteger mask() const { return (WideInteger{1} << width) - 1; }
  WideInteger most() const { return is_signed ? mask() / 2 : mask(); }
  WideInteger least() const { return most() - mask(); }
  int64_t wrap(WideInteger number) const {
    return static_cast<int64_t>(((number - least()) & mask()) + least());
  }
  std::optional<int64_t> fit(WideInteger number, Overflow overflow) const {
    const WideInteger nearest = std::clamp(number, least(), most());
    if (nearest != number && overflow == Overflow::kFail) return std::nullopt;
    return wrap(overflow == Overflow::kSaturate ? nearest : number);
  }

  size_t end_byte() const { return (offset + width + 7) / 8; }
  size_t bits_after() const { return end_byte() * 8 - offset - width; }
  // The bytes that it touches, as one number. Past the end, a string is all zeros.
  WideInteger bytes_in(std::string_view string) const {
    WideInteger bytes = 0;
    for (size_t at = offset / 8; at < end_byte(); ++at) {
      bytes = bytes << 8 | (at < string.size() ? static_cast<uint8_t>(string[at]) : 0);
    }
    return bytes;
  }
  int64_t read(std::string_view string) const { return wrap(bytes_in(string) >> bits_after()); }
  void write(std::span<char> string, int64_t number) const {
    WideInteger bytes = bytes_in({string.data(), string.size()}) & ~(mask() << bits_after());
    bytes |= (number & mask()) << bits_after();
    for (size_t at = end_byte(); at-- > offset / 8; bytes >>= 8) {
      string[at] = static_cast<char>(bytes);
    }
  }
};

struct BitFieldStep {
  enum class Action : uint8_t { kGet, kSet, kIncrement };

  Action action;
  BitField field;
  Overflow overflow;
  int64_t operand = 0;
};

Result<BitField> bit_field_from(const Call& call, std::string_view type, std::string_view offset) {
  BitField field{.is_signed = type.starts_with('i')};
  const int64_t width =
      field.is_signed || type.starts_with('u') ? parse_integer(type.substr(1)).value_or(0) : 0;
  if (width < 1 || width > (field.is_signed ? 64 : 63)) {
    return failure(
        "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but "
        "i64 is.");
  }
  field.width = static_cast<int>(width);
  field.offset =
      EBB_TRY(offset.starts_with('#') ? bit_offset_from(call, offset.substr(1), field.width)
                                      : bit_offset_from(call, offset));
  return field;
}

Result<Overflow> overflow_from(std::string_view word) {
  if (same_word(word, "wrap")) return Overflow::kWrap;
  if (same_word(word, "sat")) return Overflow::kSaturate;
  if (same_word(word, "fail")) return Overflow::kFail;
  return failure("ERR Invalid OVERFLOW type specified");
}

Result<std::vector<BitFieldStep>> bit_field_steps_from(const Call& call) {
  using enum BitFieldStep::Action;
  std::vector<BitFieldStep> steps;
  Overflow overflow = Overflow::kWrap;
  for (Options options(call.from(2)); !options.done();) {
    if (options.accept("overflow", 1)) {
      overflow = EBB_TRY(overflow_from(options.next()));
      continue;
    }
    BitFieldStep step{.action = kGet, .overflow = overflow};
    if (options.accept("set", 3)) {
      step.action = kSet;
    } else if (options.accept("incrby", 3)) {
      step.action = kIncrement;
    } else if (!options.accept("get", 2)) {
      return syntax_error();
    }
    const std::string_view type = options.next();
    step.field = EBB_TRY(bit_field_from(call, type, options.next()));
    if (step.action != kGet) step.operand = EBB_TRY(integer_from(options.next()));
    steps.push_back(step);
  }
  return steps;
}

enum class BitFieldOutcome : uint8_t { kUntouched, kRewritten, kChanged };

// Also replies for the step.
BitFieldOutcome run_bit_field_step(const BitFieldStep& step, std::span<char> string, Reply reply) {
  using enum BitFieldStep::Action;
  const BitField& field = step.field;
  const int64_t old = field.read({string.data(), string.size()});
  WideInteger wanted = WideInteger{old} + step.operand;
  if (step.action == kSet) {
    // To an unsigned field, a negative value is a very large one.
    wanted = field.is_signed ? WideInteger{step.operand} : static_cast<uint64_t>(step.operand);
  }
  const std::optional<int64_t> number = field.fit(wanted, step.overflow);
  number ? reply.integer(step.action == kSet ? old : *number) : reply.null();
  if (!number || step.action == kGet) return BitFieldOutcome::kUntouched;
  field.write(string, *number);
  return *number == old ? BitFieldOutcome::kRewritten : BitFieldOutcome::kChanged;
}

Status bitfield(Call& call) {
  const std::vector<BitFieldStep> steps = EBB_TRY(bit_field_steps_from(call));
  size_t written_size = 0;
  for (const BitFieldStep& step : steps) {
    if (step.action == BitFieldStep::Action::kGet) continue;
    written_size = std::max(written_size, step.field.end_byte());
  }
  const Reply reply = call.reply();
  if (written_size == 0) {
    const std::string_view string = EBB_TRY(call.read_string(call[1])).value_or("");
    reply.array(steps.size());
    for (const BitFieldStep& step : steps) reply.integer(step.field.read(string));
    return {};
  }

  if (call.command().has(kReadOnly)) {
    return failure("ERR BITFIELD_RO only supports the GET subcommand");
  }
  WriteKey key = EBB_TRY(call.write<String>(call[1]));
  reply.array(steps.size());
  size_t changes = 0;
  key.edit<String>(kNoEvent, [&](String& string) {
    const bool grows = string.size() < written_size;
    const std::span<char> bytes = string.open(written_size);
    for (const BitFieldStep& step : steps) {
      const BitFieldOutcome outcome = run_bit_field_step(step, bytes, reply);
      if (outcome == BitFieldOutcome::kChanged || (outcome == BitFieldOutcome::kRewritten && grows))
        ++changes;
    }
    // Growth must reach the log even if every step failed.
    return std::max<size_t>(changes, grows ? 1 : 0);
  });
  if (changes > 0) key.notify({EventClass::kString, "setbit"});
  return {};
}

}  // namespace

CommandGroup bitfield_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"bitfield", -2, kWrite | kDenyOom, {key_at(1, kReadsAndUpdates | kKeyVariableFlags)},
       bitfield,
       "key [GET encoding offset | SET encoding offset value | INCRBY encoding offset increment | "
       "OVERFLOW <WRAP | SAT | FAIL> ...]",
       "Reads, sets and adds to integers of any width within a string."},
      {"bitfield_ro", -2, kReadOnly | kFast, {key_at(1, kReads)}, bitfield,
       "key [GET encoding offset [GET encoding offset ...]]",
       "Reads integers of any width within a string."},
  };
  // clang-format on
  return {"bitmap", kRows};
}

}  // namespace ebb
