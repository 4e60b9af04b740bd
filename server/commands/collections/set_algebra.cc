// Unions, intersections and differences of sets.

#include "server/commands/collections/common.h"
#include "server/commands/collections/operands.h"
#include "server/values/set.h"

namespace ebb {
namespace {

Set combine_sets(Operands operands, Combination combination, const EncodingLimits& limits) {
  Set result;
  const auto add = [&](std::string_view member, double) { result.insert(member, limits); };
  if (combination == Combination::kUnion) {
    for (const Operand& operand : operands) operand.for_each(add);
  } else if (combination == Combination::kIntersection) {
    sort_smallest_first(operands);
    visit_intersection(operands, 0, add);
  } else {
    visit_difference(operands, add);
  }
  return result;
}

template <Combination kCombination>
Status reply_combined_sets(Call& call) {
  Operands operands = EBB_TRY(read_operands(call, call.from(1), ValueType::kSet));
  const Set result = combine_sets(std::move(operands), kCombination, call.limits());
  call.reply().set(result.size());
  result.for_each([&](std::string_view member) { call.reply().bulk(member); });
  return {};
}

Status sinter(Call& call) {
  Operands operands = EBB_TRY(read_operands(call, call.from(1), ValueType::kSet));
  sort_smallest_first(operands);
  const Reply reply = call.reply();
  const size_t start = reply.position();
  reply.set_at(start, visit_intersection(operands, 0, [reply](std::string_view member, double) {
                 reply.bulk(member);
               }));
  return {};
}

template <Combination kCombination>
Status store_combined_sets(Call& call) {
  Operands operands = EBB_TRY(read_operands(call, call.from(2), ValueType::kSet));
  return store_result(call, call[1], combine_sets(std::move(operands), kCombination, call.limits()),
                      {EventClass::kSet, call.command().name});
}

Status sintercard(Call& call) {
  const size_t key_count =
      EBB_TRY(integer_between(call[1], 1, kLargestInteger, "ERR numkeys should be greater than 0"));
  if (key_count > call.size() - 2) {
    return failure("ERR Number of keys can't be greater than number of args");
  }
  const size_t limit = EBB_TRY(intersection_limit_from(call.from(2 + key_count)));
  const Arguments keys = call.from(2).first(key_count);
  return reply_intersection_size(call, EBB_TRY(read_operands(call, keys, ValueType::kSet)), limit);
}

}  // namespace

CommandGroup set_algebra_commands() {
  using enum Combination;
  constexpr CommandFlags kStore = kWrite | kDenyOom;
  constexpr KeySpec kAll = key_range(1, -1, kReads);
  constexpr KeySpec kSources = key_range(2, -1, kReads);
  constexpr std::string_view kKeys = "key [key ...]";
  constexpr std::string_view kStoreKeys = "destination key [key ...]";
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"sunion", -2, kReadOnly, {kAll}, reply_combined_sets<kUnion>, kKeys,
       "Lists the members that any of the sets has."},
      {"sinter", -2, kReadOnly, {kAll}, sinter, kKeys,
       "Lists the members that all the sets have."},
      {"sdiff", -2, kReadOnly, {kAll}, reply_combined_sets<kDifference>, kKeys,
       "Lists the members that only the first set has."},
      {"sintercard", -3, kReadOnly, {counted_keys(1, kReads)}, sintercard,
       "numkeys key [key ...] [LIMIT limit]", "Counts the members that all the sets have."},
      {"sunionstore", -3, kStore, {key_at(1, kOverwrites), kSources}, store_combined_sets<kUnion>,
       kStoreKeys, "Stores what SUNION would list."},
      {"sinterstore", -3, kStore, {key_at(1, kUpdates), kSources},
       store_combined_sets<kIntersection>, kStoreKeys, "Stores what SINTER would list."},
      {"sdiffstore", -3, kStore, {key_at(1, kOverwrites), kSources},
       store_combined_sets<kDifference>, kStoreKeys, "Stores what SDIFF would list."},
  };
  // clang-format on
  return {"set", kRows};
}

}  // namespace ebb
