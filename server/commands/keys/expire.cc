// Deadlines: EXPIRE and TTL in all their forms, and PERSIST.

#include <algorithm>

#include "server/commands/common/deadlines.h"

namespace ebb {
namespace {

Result<ExpireConditions> parse_expire_conditions(Options options) {
  ExpireConditions parsed;
  while (!options.done()) {
    if (!parsed.accept_from(options)) return failure("ERR Unsupported option {}", options.next());
  }
  if (parsed.has_none && (parsed.has_one || parsed.later || parsed.sooner)) {
    return failure("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (parsed.later && parsed.sooner) {
    return failure("ERR GT and LT options at the same time are not compatible");
  }
  return parsed;
}

template <TimeForm kForm>
Status expire(Call& call) {
  const ExpireConditions conditions = EBB_TRY(parse_expire_conditions(Options(call.from(3))));
  const UnixTime deadline = EBB_TRY(deadline_from(call, call[2], kForm));
  WriteKey key = call.write_any(call[1]);
  const bool applies = key.exists() && conditions.allow(key.deadline(), deadline);
  if (applies) impose_deadline(call, key, deadline);
  call.reply().count(applies);
  return {};
}

Status persist(Call& call) {
  WriteKey key = call.write_any(call[1]);
  call.reply().count(lift_deadline(call, key));
  return {};
}

// Seconds are rounded to the nearest.
int64_t deadline_in_form(UnixTime deadline, UnixTime now, TimeForm form) {
  const UnixTime origin = is_relative(form) ? now : UnixTime();
  const int64_t millis = (std::max(deadline, origin) - origin).count();
  return is_in_seconds(form) ? millis / 1000 + (millis % 1000 >= 500 ? 1 : 0) : millis;
}

template <TimeForm kForm>
Status ttl(Call& call) {
  const Entry* const entry = call.find(call[1], kNoTouch);
  if (entry == nullptr) {
    call.reply().integer(-2);
  } else if (const Deadline deadline = entry->deadline()) {
    call.reply().integer(deadline_in_form(*deadline, call.now(), kForm));
  } else {
    call.reply().integer(-1);
  }
  return {};
}

}  // namespace

CommandGroup expire_commands() {
  using enum TimeForm;
  constexpr CommandFlags kSets = kWrite | kFast | kKeyspaceCategory;
  constexpr CommandFlags kAsks = kReadOnly | kFast | kKeyspaceCategory;
  constexpr KeySpec kChanged = key_at(1, kUpdates);
  constexpr KeySpec kRead = key_at(1, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"expire", -3, kSets, {kChanged}, expire<kSeconds>, "key seconds [NX | XX | GT | LT]",
       "Gives a key a lifetime in seconds."},
      {"pexpire", -3, kSets, {kChanged}, expire<kMillis>, "key milliseconds [NX | XX | GT | LT]",
       "Gives a key a lifetime in milliseconds."},
      {"expireat", -3, kSets, {kChanged}, expire<kUnixSeconds>,
       "key unix-time-seconds [NX | XX | GT | LT]", "Gives a key a deadline in Unix seconds."},
      {"pexpireat", -3, kSets, {kChanged}, expire<kUnixMillis>,
       "key unix-time-milliseconds [NX | XX | GT | LT]",
       "Gives a key a deadline in Unix milliseconds."},
      {"persist", 2, kSets, {kChanged}, persist, "key", "Removes a key's deadline."},
      {"ttl", 2, kAsks, {kRead}, ttl<kSeconds>, "key",
       "Returns the seconds that a key has left, rounded to the nearest."},
      {"pttl", 2, kAsks, {kRead}, ttl<kMillis>, "key",
       "Returns the milliseconds that a key has left."},
      {"expiretime", 2, kAsks, {kRead}, ttl<kUnixSeconds>, "key",
       "Returns a key's deadline in Unix seconds."},
      {"pexpiretime", 2, kAsks, {kRead}, ttl<kUnixMillis>, "key",
       "Returns a key's deadline in Unix milliseconds."},
  };
  // clang-format on
  return {"generic", kRows};
}

}  // namespace ebb
