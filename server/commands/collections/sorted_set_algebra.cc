// Unions, intersections and differences of sorted sets.

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <string>

#include "server/commands/collections/common.h"
#include "server/commands/collections/element_reply.h"
#include "server/commands/collections/operands.h"

namespace ebb {
namespace {

enum class Aggregate : uint8_t { kSum, kMin, kMax };

struct Formula {
  Operands operands;
  Combination combination;
  Aggregate aggregate = Aggregate::kSum;
  bool with_scores = false;
};

// In a sorted set's order, once sorted.
using ScoredMembers = std::vector<std::pair<double, std::string>>;

// Reads the keys of "numkeys key [key ...]".
Result<Operands> counted_operands(Call& call, Arguments words) {
  const int64_t count = EBB_TRY(integer_from(words[0]));
  if (count < 1) {
    return failure("ERR at least 1 input key is needed for '{}' command", call.command().name);
  }
  if (count >= std::ssize(words)) return syntax_error();
  return read_operands(call, words.subspan(1, count), ValueType::kSortedSet);
}

Result<Aggregate> aggregate_from(Options& options) {
  if (options.accept("sum")) return Aggregate::kSum;
  if (options.accept("min")) return Aggregate::kMin;
  if (options.accept("max")) return Aggregate::kMax;
  return syntax_error();
}

Result<Formula> formula_from(Call& call, Arguments words, Combination combination) {
  Operands operands = EBB_TRY(counted_operands(call, words));
  Options options(words.subspan(1 + operands.size()));
  Formula formula{std::move(operands), combination};
  const bool merges = combination != Combination::kDifference;
  while (!options.done()) {
    if (merges && options.accept("weights", formula.operands.size())) {
      for (Operand& operand : formula.operands) {
        operand.weight = EBB_TRY(double_from(options.next(), "ERR weight value is not a float"));
      }
    } else if (merges && options.accept("aggregate", 1)) {
      formula.aggregate = EBB_TRY(aggregate_from(options));
    } else if (!call.command().has(kWrite) && options.accept("withscores")) {
      formula.with_scores = true;
    } else {
      return syntax_error();
    }
  }
  if (merges) sort_smallest_first(formula.operands);
  return formula;
}

// Infinity times zero, or less itself, counts as zero.
double zero_if_nan(double score) {
  return std::isnan(score) ? 0 : score;
}

double merge_scores(Aggregate aggregate, double so_far, double score) {
  if (aggregate == Aggregate::kSum) return zero_if_nan(so_far + score);
  return aggregate == Aggregate::kMin ? std::min(so_far, score) : std::max(so_far, score);
}

ScoredMembers scored_union(const Formula& formula) {
  absl::flat_hash_map<std::string, double> scores;
  scores.reserve(formula.operands.back().size());
  for (const Operand& operand : formula.operands) {
    operand.for_each([&](std::string_view member, double score) {
      score = zero_if_nan(score * operand.weight);
      const auto [found, is_new] = scores.try_emplace(std::string(member), score);
      if (!is_new) found->second = merge_scores(formula.aggregate, found->second, score);
    });
  }
  ScoredMembers members;
  members.reserve(scores.size());
  for (const auto& [member, score] : scores) members.emplace_back(score, member);
  return members;
}

ScoredMembers evaluate(const Formula& formula) {
  const Operands& operands = formula.operands;
  ScoredMembers members;
  if (formula.combination == Combination::kUnion) {
    members = scored_union(formula);
  } else if (formula.combination == Combination::kIntersection) {
    visit_intersection(operands, 0, [&](std::string_view member, double score) {
      score = zero_if_nan(score * operands.front().weight);
      for (const Operand& other : std::span(operands).subspan(1)) {
        score = merge_scores(formula.aggregate, score, *other.find(member) * other.weight);
      }
      members.emplace_back(score, member);
    });
  } else {
    visit_difference(operands, [&](std::string_view member, double score) {
      members.emplace_back(score, member);
    });
  }
  std::ranges::sort(members);
  return members;
}

template <Combination kCombination>
Status reply_combined_scores(Call& call) {
  const Formula formula = EBB_TRY(formula_from(call, call.from(1), kCombination));
  const ScoredMembers members = evaluate(formula);
  const ElementReply reply(call.reply(), members.size(), formula.with_scores);
  for (const auto& [score, member] : members) reply(member, score);
  return {};
}

template <Combination kCombination>
Status store_combined_scores(Call& call) {
  const ScoredMembers members = evaluate(EBB_TRY(formula_from(call, call.from(2), kCombination)));
  SortedSet result;
  result.expect(members.size(), call.limits());
  for (const auto& [score, member] : members) result.set(member, score, call.limits());
  return store_result(call, call[1], std::move(result),
                      {EventClass::kSortedSet, call.command().name});
}

Status zintercard(Call& call) {
  Operands operands = EBB_TRY(counted_operands(call, call.from(1)));
  const size_t limit = EBB_TRY(intersection_limit_from(call.from(2 + operands.size())));
  return reply_intersection_size(call, std::move(operands), limit);
}

}  // namespace

CommandGroup sorted_set_algebra_commands() {
  using enum Combination;
  constexpr CommandFlags kStore = kWrite | kDenyOom;
  constexpr KeySpec kAll = counted_keys(1, kReads);
  constexpr std::array<KeySpec, 3> kStoreKeys{key_at(1, kOverwrites), counted_keys(2, kReads)};
  constexpr std::string_view kMerged =
      "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM | MIN | MAX>] "
      "[WITHSCORES]";
  constexpr std::string_view kMergedInto =
      "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] "
      "[AGGREGATE <SUM | MIN | MAX>]";
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"zunion", -3, kReadOnly, {kAll}, reply_combined_scores<kUnion>, kMerged,
       "Lists the members that any of the sorted sets has."},
      {"zinter", -3, kReadOnly, {kAll}, reply_combined_scores<kIntersection>, kMerged,
       "Lists the members that all the sorted sets have."},
      {"zdiff", -3, kReadOnly, {kAll}, reply_combined_scores<kDifference>,
       "numkeys key [key ...] [WITHSCORES]",
       "Lists the members that only the first sorted set has."},
      {"zintercard", -3, kReadOnly, {kAll}, zintercard, "numkeys key [key ...] [LIMIT limit]",
       "Counts the members that all the sorted sets have."},
      {"zunionstore", -4, kStore, kStoreKeys, store_combined_scores<kUnion>, kMergedInto,
       "Stores what ZUNION would list."},
      {"zinterstore", -4, kStore, kStoreKeys, store_combined_scores<kIntersection>, kMergedInto,
       "Stores what ZINTER would list."},
      {"zdiffstore", -4, kStore, kStoreKeys, store_combined_scores<kDifference>,
       "destination numkeys key [key ...]", "Stores what ZDIFF would list."},
  };
  // clang-format on
  return {"sorted-set", kRows};
}

}  // namespace ebb
