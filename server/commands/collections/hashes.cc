// Hashes.

#include <cmath>

#include "server/commands/collections/common.h"
#include "server/commands/collections/hash_deadlines.h"
#include "server/commands/collections/sampling.h"
#include "server/keyspace/effect_log.h"
#include "server/values/hash.h"

namespace ebb {
namespace {

template <typename HashPointer>
std::optional<std::string_view> field_in(const HashPointer& hash, std::string_view field) {
  return hash ? hash->find(field) : std::nullopt;
}

// These two are for the field that is the command's second argument.

Result<WriteKey> write_named_field(Call& call) {
  return write_live<Hash>(call, call.from(2).first(1));
}

void set_named_field(Call& call, WriteKey& key, std::string_view value, std::string_view event) {
  key.edit<Hash>({EventClass::kHash, event}, [&](Hash& hash) {
    hash.set_keeping_deadline(call[2], value, call.limits());
    return 1;
  });
}

// Returns how many fields are new.
Result<size_t> set_fields(Call& call) {
  if (call.size() % 2 != 0) return wrong_arity(call.command().name);
  WriteKey key = EBB_TRY(write_live<Hash>(call, call.from(2), 2));
  const size_t pairs = call.size() / 2 - 1;
  size_t added = 0;
  key.edit<Hash>({EventClass::kHash, "hset"}, [&](Hash& hash) {
    hash.expect(pairs, call.limits());
    for (size_t at = 2; at < call.size(); at += 2) {
      added += hash.set(call[at], call[at + 1], call.limits()) ? 1 : 0;
    }
    return pairs;
  });
  return added;
}

Status hset(Call& call) {
  call.reply().count(EBB_TRY(set_fields(call)));
  return {};
}

Status hmset(Call& call) {
  EBB_TRY(set_fields(call));
  call.reply().ok();
  return {};
}

Status hsetnx(Call& call) {
  WriteKey key = EBB_TRY(write_named_field(call));
  const bool is_new = !field_in(key.value<Hash>(), call[2]);
  if (is_new) set_named_field(call, key, call[3], "hset");
  call.reply().integer(is_new ? 1 : 0);
  return {};
}

Status hincrby(Call& call) {
  const int64_t amount = EBB_TRY(integer_from(call[3]));
  WriteKey key = EBB_TRY(write_named_field(call));
  int64_t number = EBB_TRY(integer_from(field_in(key.value<Hash>(), call[2]).value_or("0"),
                                        "ERR hash value is not an integer"));
  if (__builtin_add_overflow(number, amount, &number)) {
    return failure("ERR increment or decrement would overflow");
  }
  set_named_field(call, key, NumberText(number).view(), "hincrby");
  call.reply().integer(number);
  return {};
}

// The sum is logged, since another machine might round differently. HSET clears a deadline, so the
// deadline is logged again after it.
void log_field_value(Call& call, std::string_view value, Deadline deadline) {
  if (!deadline) return call.log_as({"HSET", call[1], call[2], value});
  call.log_atomically([&] {
    call.log_as({"HSET", call[1], call[2], value});
    log_field_deadline(call, *deadline, call.from(2).first(1));
  });
}

Status hincrbyfloat(Call& call) {
  const auto amount = parse_long_double(call[3]);
  if (!amount) return not_a_float();
  if (std::isinf(*amount)) return failure("ERR value is NaN or Infinity");
  WriteKey key = EBB_TRY(write_named_field(call));
  const auto old = parse_long_double(field_in(key.value<Hash>(), call[2]).value_or("0"));
  if (!old) return failure("ERR hash value is not a float");
  if (!std::isfinite(*old + *amount)) return failure("ERR increment would produce NaN or Infinity");

  const std::string sum = format_long_double(*old + *amount);
  set_named_field(call, key, sum, "hincrbyfloat");
  log_field_value(call, sum, key.value<Hash>()->deadline_of(call[2]));
  call.reply().bulk(sum);
  return {};
}

Status hdel(Call& call) {
  return erase_elements<Hash>(call, kHdelEvent);
}

Status hget(Call& call) {
  call.reply().bulk_or_null(field_in(EBB_TRY(read_live<Hash>(call)), call[2]));
  return {};
}

Status hmget(Call& call) {
  const auto hash = EBB_TRY(read_live<Hash>(call));
  call.reply().array(call.size() - 2);
  for (const auto field : call.from(2)) call.reply().bulk_or_null(field_in(hash, field));
  return {};
}

Status hexists(Call& call) {
  call.reply().integer(field_in(EBB_TRY(read_live<Hash>(call)), call[2]) ? 1 : 0);
  return {};
}

Status hstrlen(Call& call) {
  call.reply().count(field_in(EBB_TRY(read_live<Hash>(call)), call[2]).value_or("").size());
  return {};
}

enum class HashPart : uint8_t { kFields, kValues, kBoth };

template <HashPart kPart>
Status read_whole_hash(Call& call) {
  const auto hash = EBB_TRY(read_live<Hash>(call));
  const size_t size = hash ? hash->size() : 0;
  const Reply reply = call.reply();
  kPart == HashPart::kBoth ? reply.map(size) : reply.array(size);
  if (!hash) return {};
  hash->for_each([reply](std::string_view field, std::string_view value) {
    if (kPart != HashPart::kValues) reply.bulk(field);
    if (kPart != HashPart::kFields) reply.bulk(value);
  });
  return {};
}

Status hrandfield(Call& call) {
  return reply_random_elements<Hash>(call, "withvalues");
}

}  // namespace

CommandGroup hash_commands() {
  constexpr CommandFlags kGrow = kWrite | kDenyOom | kFast;
  constexpr CommandFlags kFastRead = kReadOnly | kFast;
  constexpr KeySpec kRead = key_at(1, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"hset", -4, kGrow, {key_at(1, kUpdates)}, hset, "key field value [field value ...]",
       "Sets fields of a hash."},
      {"hmset", -4, kGrow, {key_at(1, kUpdates)}, hmset, "key field value [field value ...]",
       "The older spelling of HSET, which replies OK."},
      {"hsetnx", 4, kGrow, {key_at(1, kInserts)}, hsetnx, "key field value",
       "Sets a field unless it exists."},
      {"hincrby", 4, kGrow, {key_at(1, kReadsAndUpdates)}, hincrby, "key field increment",
       "Adds to the integer in a field."},
      {"hincrbyfloat", 4, kGrow, {key_at(1, kReadsAndUpdates)}, hincrbyfloat,
       "key field increment", "Adds to the floating-point number in a field."},
      {"hdel", -3, kWrite | kFast, {key_at(1, kDeletesFrom)}, hdel, "key field [field ...]",
       "Removes fields."},
      {"hget", 3, kFastRead, {kRead}, hget, "key field", "Reads a field."},
      {"hmget", -3, kFastRead, {kRead}, hmget, "key field [field ...]", "Reads several fields."},
      {"hexists", 3, kFastRead, {key_at(1, kInspects)}, hexists, "key field",
       "Tells whether a field exists."},
      {"hstrlen", 3, kFastRead, {key_at(1, kInspects)}, hstrlen, "key field",
       "Measures a field's value."},
      {"hlen", 2, kFastRead, {key_at(1, kInspects)}, count_elements<Hash>, "key",
       "Counts a hash's fields."},
      {"hkeys", 2, kReadOnly, {kRead}, read_whole_hash<HashPart::kFields>, "key",
       "Lists a hash's fields."},
      {"hvals", 2, kReadOnly, {kRead}, read_whole_hash<HashPart::kValues>, "key",
       "Lists a hash's values."},
      {"hgetall", 2, kReadOnly, {kRead}, read_whole_hash<HashPart::kBoth>, "key",
       "Reads a whole hash."},
      {"hrandfield", -2, kReadOnly, {kRead}, hrandfield, "key [count [WITHVALUES]]",
       "Picks fields at random."},
      {"hscan", -3, kReadOnly, {kRead}, scan_elements<Hash>,
       "key cursor [MATCH pattern] [COUNT count]", "Goes through a hash in steps."},
  };
  // clang-format on
  return {"hash", kRows};
}

}  // namespace ebb
