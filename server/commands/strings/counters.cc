// Strings as numbers: INCR and its family.

#include <cmath>

#include "server/base/numbers.h"
#include "server/dispatch/call.h"

namespace ebb {
namespace {

Status add_to_counter(Call& call, int64_t amount) {
  WriteKey key = EBB_TRY(call.write<String>(call[1]));
  const Entry* const old = key.entry();
  int64_t number = old != nullptr ? EBB_TRY(integer_from(old->string())) : 0;
  if (__builtin_add_overflow(number, amount, &number)) {
    return failure("ERR increment or decrement would overflow");
  }
  key.set_string(NumberText(number).view(), key.deadline(), {EventClass::kString, "incrby"});
  call.reply().integer(number);
  return {};
}

Status incr(Call& call) {
  return add_to_counter(call, 1);
}

Status decr(Call& call) {
  return add_to_counter(call, -1);
}

Status incrby(Call& call) {
  return add_to_counter(call, EBB_TRY(integer_from(call[2])));
}

Status decrby(Call& call) {
  const int64_t amount = EBB_TRY(integer_from(call[2]));
  if (amount < -kLargestInteger) return failure("ERR decrement would overflow");
  return add_to_counter(call, -amount);
}

Status incrbyfloat(Call& call) {
  WriteKey key = EBB_TRY(call.write<String>(call[1]));
  const auto old = key.exists() ? parse_long_double(key.entry()->string()) : 0.0L;
  const auto amount = parse_long_double(call[2]);
  if (!old || !amount) return not_a_float();
  if (!std::isfinite(*old + *amount)) return failure("ERR increment would produce NaN or Infinity");

  const std::string sum = format_long_double(*old + *amount);
  key.set_string(sum, key.deadline(), {EventClass::kString, "incrbyfloat"});
  call.log_as({"SET", call[1], sum, "KEEPTTL"});  // another machine might round differently
  call.reply().bulk(sum);
  return {};
}

}  // namespace

CommandGroup counter_commands() {
  constexpr CommandFlags kFlags = kWrite | kDenyOom | kFast;
  constexpr KeySpec kKey = key_at(1, kReadsAndUpdates);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"incr", 2, kFlags, {kKey}, incr, "key", "Adds one to an integer."},
      {"decr", 2, kFlags, {kKey}, decr, "key", "Subtracts one from an integer."},
      {"incrby", 3, kFlags, {kKey}, incrby, "key increment", "Adds to an integer."},
      {"decrby", 3, kFlags, {kKey}, decrby, "key decrement", "Subtracts from an integer."},
      {"incrbyfloat", 3, kFlags, {kKey}, incrbyfloat, "key increment",
       "Adds to a floating-point number."},
  };
  // clang-format on
  return {"string", kRows};
}

}  // namespace ebb
