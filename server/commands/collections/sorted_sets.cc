// Sorted sets: adding, removing and looking up single members.

#include <absl/container/inlined_vector.h>

#include <cmath>

#include "server/commands/collections/common.h"
#include "server/commands/collections/sampling.h"
#include "server/values/sorted_set.h"

namespace ebb {
namespace {

struct Scoring {
  bool only_new = false;
  bool only_existing = false;
  bool only_greater = false;
  bool only_less = false;
  bool counts_updates = false;
  bool increments = false;
  Arguments pairs;  // score, member, ...

  bool is_conditional() const { return only_new || only_existing || only_greater || only_less; }
  bool allows(std::optional<double> old, double score) const {
    if (!old) return !only_existing;
    return !only_new && (!only_greater || score > *old) && (!only_less || score < *old);
  }
};

Result<Scoring> scoring_from(Arguments words, bool increments) {
  Scoring scoring{.increments = increments};
  Options options(words);
  // No option starts with a digit, and most commands start with one.
  while (!options.done() && !(options.rest()[0] < ":")) {
    bool* const flag = options.accept("nx")     ? &scoring.only_new
                       : options.accept("xx")   ? &scoring.only_existing
                       : options.accept("gt")   ? &scoring.only_greater
                       : options.accept("lt")   ? &scoring.only_less
                       : options.accept("ch")   ? &scoring.counts_updates
                       : options.accept("incr") ? &scoring.increments
                                                : nullptr;
    if (flag == nullptr) break;
    *flag = true;
  }
  scoring.pairs = options.rest();
  if (scoring.pairs.empty() || scoring.pairs.size() % 2 != 0) return syntax_error();
  if (scoring.only_new && scoring.only_existing) {
    return failure("ERR XX and NX options at the same time are not compatible");
  }
  if (int{scoring.only_new} + int{scoring.only_greater} + int{scoring.only_less} > 1) {
    return failure("ERR GT, LT, and/or NX options at the same time are not compatible");
  }
  if (scoring.increments && scoring.pairs.size() > 2) {
    return failure("ERR INCR option supports a single increment-element pair");
  }
  return scoring;
}

std::optional<double> score_in(const SortedSet* set, std::string_view member) {
  return set != nullptr ? set->find(member) : std::nullopt;
}

void reply_score(Reply reply, std::optional<double> score) {
  score ? reply.real(*score) : reply.null();
}

Status increment_score(Call& call, const Scoring& scoring) {
  const double amount = EBB_TRY(double_from(scoring.pairs[0]));
  const std::string_view member = scoring.pairs[1];
  WriteKey key = EBB_TRY(call.write<SortedSet>(call[1]));
  const std::optional<double> old = score_in(key.value<SortedSet>(), member);
  const double score = old ? *old + amount : amount;
  if (std::isnan(score) && !scoring.only_new) {
    return failure("ERR resulting score is not a number (NaN)");
  }
  if (!scoring.allows(old, score)) {
    call.reply().null();
    return {};
  }
  key.edit<SortedSet>({EventClass::kSortedSet, "zincr"}, [&](SortedSet& set) {
    return set.set(member, score, call.limits()) != score ? 1 : 0;
  });
  call.reply().real(score);
  return {};
}

Status set_scores(Call& call, const Scoring& scoring) {
  absl::InlinedVector<double, 8> scores;
  for (size_t at = 0; at < scoring.pairs.size(); at += 2) {
    scores.push_back(EBB_TRY(double_from(scoring.pairs[at])));
  }
  WriteKey key = EBB_TRY(call.write<SortedSet>(call[1]));
  size_t added = 0;
  const size_t changed = key.edit<SortedSet>({EventClass::kSortedSet, "zadd"}, [&](SortedSet& set) {
    set.expect(scores.size(), call.limits());
    size_t changes = 0;
    for (size_t at = 0; at < scores.size(); ++at) {
      const std::string_view member = scoring.pairs[2 * at + 1];
      if (scoring.is_conditional() && !scoring.allows(set.find(member), scores[at])) continue;
      const std::optional<double> old = set.set(member, scores[at], call.limits());
      added += old ? 0 : 1;
      changes += old != scores[at] ? 1 : 0;
    }
    return changes;
  });
  call.reply().count(scoring.counts_updates ? changed : added);
  return {};
}

Status zadd(Call& call) {
  const Scoring scoring = EBB_TRY(scoring_from(call.from(2), false));
  return scoring.increments ? increment_score(call, scoring) : set_scores(call, scoring);
}

Status zincrby(Call& call) {
  return increment_score(call, EBB_TRY(scoring_from(call.from(2), true)));
}

Status zrem(Call& call) {
  return erase_elements<SortedSet>(call, {EventClass::kSortedSet, "zrem"});
}

Status zscore(Call& call) {
  reply_score(call.reply(), score_in(EBB_TRY(call.read<SortedSet>(call[1])), call[2]));
  return {};
}

Status zmscore(Call& call) {
  const SortedSet* const set = EBB_TRY(call.read<SortedSet>(call[1]));
  call.reply().array(call.size() - 2);
  for (const auto member : call.from(2)) reply_score(call.reply(), score_in(set, member));
  return {};
}

template <Direction kDirection>
Status reply_rank(Call& call) {
  if (call.size() > 4) return wrong_arity(call.command().name);
  const bool with_score = call.size() == 4;
  if (with_score && !same_word(call[3], "withscore")) return syntax_error();
  const SortedSet* const set = EBB_TRY(call.read<SortedSet>(call[1]));
  const std::optional<size_t> rank = set != nullptr ? set->rank_of(call[2]) : std::nullopt;
  const Reply reply = call.reply();
  if (!rank) {
    with_score ? reply.null_array() : reply.null();
    return {};
  }
  if (with_score) reply.array(2);
  reply.count(kDirection == Direction::kForward ? *rank : set->size() - 1 - *rank);
  if (with_score) reply_score(reply, set->find(call[2]));
  return {};
}

Status zrandmember(Call& call) {
  return reply_random_elements<SortedSet>(call, "withscores");
}

}  // namespace

CommandGroup sorted_set_commands() {
  constexpr CommandFlags kGrow = kWrite | kDenyOom | kFast;
  constexpr CommandFlags kGlance = kReadOnly | kFast;
  constexpr KeySpec kRead = key_at(1, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"zadd", -4, kGrow, {key_at(1, kUpdates)}, zadd,
       "key [NX | XX] [GT | LT] [CH] [INCR] score member [score member ...]",
       "Adds members to a sorted set, or changes their scores."},
      {"zincrby", 4, kGrow, {key_at(1, kReadsAndUpdates)}, zincrby, "key increment member",
       "Adds to a member's score."},
      {"zrem", -3, kWrite | kFast, {key_at(1, kDeletesFrom)}, zrem, "key member [member ...]",
       "Removes members from a sorted set."},
      {"zcard", 2, kGlance, {key_at(1, kInspects)}, count_elements<SortedSet>, "key",
       "Counts a sorted set's members."},
      {"zscore", 3, kGlance, {kRead}, zscore, "key member", "Reads a member's score."},
      {"zmscore", -3, kGlance, {kRead}, zmscore, "key member [member ...]",
       "Reads several members' scores."},
      {"zrank", -3, kGlance, {kRead}, reply_rank<Direction::kForward>, "key member [WITHSCORE]",
       "Tells a member's position, from the lowest score."},
      {"zrevrank", -3, kGlance, {kRead}, reply_rank<Direction::kBackward>,
       "key member [WITHSCORE]", "Tells a member's position, from the highest score."},
      {"zrandmember", -2, kReadOnly, {kRead}, zrandmember, "key [count [WITHSCORES]]",
       "Picks members of a sorted set at random."},
      {"zscan", -3, kReadOnly, {kRead}, scan_elements<SortedSet>,
       "key cursor [MATCH pattern] [COUNT count]", "Goes through a sorted set in steps."},
  };
  // clang-format on
  return {"sorted-set", kRows};
}

}  // namespace ebb
