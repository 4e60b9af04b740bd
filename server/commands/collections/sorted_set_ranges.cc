// Sorted sets: reading, counting and removing a range of ranks, scores or members.

#include "server/commands/collections/common.h"
#include "server/commands/collections/element_reply.h"
#include "server/commands/collections/interval.h"

namespace ebb {
namespace {

// ZRANGEBYSCORE and the like fix by their names what ZRANGE takes from its options.
struct RangeQuery {
  std::optional<RangeBy> by;
  std::optional<Direction> direction;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t limit = -1;  // none if negative
};

Result<RangeQuery> with_range_options(RangeQuery query, Arguments words, bool stores) {
  for (Options options(words); !options.done();) {
    if (!stores && options.accept("withscores")) {
      query.with_scores = true;
    } else if (options.accept("limit", 2)) {
      query.offset = EBB_TRY(integer_from(options.next()));
      query.limit = EBB_TRY(integer_from(options.next()));
    } else if (!query.direction && options.accept("rev")) {
      query.direction = Direction::kBackward;
    } else if (!query.by && options.accept("bylex")) {
      query.by = RangeBy::kMember;
    } else if (!query.by && options.accept("byscore")) {
      query.by = RangeBy::kScore;
    } else {
      return syntax_error();
    }
  }
  query.by = query.by.value_or(RangeBy::kRank);
  query.direction = query.direction.value_or(Direction::kForward);
  if (query.limit != -1 && query.by == RangeBy::kRank) {
    return failure(
        "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (query.with_scores && query.by == RangeBy::kMember) {
    return failure("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }
  return query;
}

// The ranks that LIMIT leaves of `range`. It counts from the end where reading starts.
IndexRange limited(IndexRange range, const RangeQuery& query) {
  if (query.offset < 0 || std::cmp_greater_equal(query.offset, range.count)) return {};
  const size_t rest = range.count - query.offset;
  const size_t count = query.limit < 0 ? rest : std::min<size_t>(rest, query.limit);
  const bool forward = query.direction == Direction::kForward;
  return {range.first + (forward ? query.offset : rest - count), count};
}

struct Selection {
  const SortedSet* set;
  IndexRange ranks;
  RangeQuery query;

  void walk(SortedSet::Visitor visit) const {
    if (ranks.count > 0) set->walk(ranks.first, ranks.count, *query.direction, visit);
  }
};

// `words` are "key start stop [option ...]".
Result<Selection> select_range(Call& call, Arguments words, RangeQuery query) {
  query = EBB_TRY(with_range_options(query, words.subspan(3), call.command().has(kWrite)));
  const bool backward = query.direction == Direction::kBackward;
  const bool swapped = backward && query.by != RangeBy::kRank;
  const Interval interval =
      EBB_TRY(Interval::from(*query.by, words[swapped ? 2 : 1], words[swapped ? 1 : 2]));
  const SortedSet* const set = EBB_TRY(call.read<SortedSet>(words[0]));
  IndexRange ranks = interval.ranks_in(set);
  if (query.by != RangeBy::kRank) {
    ranks = limited(ranks, query);
  } else if (backward && set != nullptr) {
    ranks.first = set->size() - ranks.first - ranks.count;
  }
  return Selection{set, ranks, query};
}

Status reply_range(Call& call, RangeQuery query) {
  const Selection selection = EBB_TRY(select_range(call, call.from(1), query));
  selection.walk(ElementReply(call.reply(), selection.ranks.count, selection.query.with_scores));
  return {};
}

Status zrange(Call& call) {
  return reply_range(call, {});
}

template <RangeBy kBy, Direction kDirection>
Status fixed_zrange(Call& call) {
  return reply_range(call, {kBy, kDirection});
}

Status zrangestore(Call& call) {
  const Selection selection = EBB_TRY(select_range(call, call.from(2), {}));
  SortedSet result;
  result.expect(selection.ranks.count, call.limits());
  selection.walk(
      [&](std::string_view member, double score) { result.set(member, score, call.limits()); });
  return store_result(call, call[1], std::move(result), {EventClass::kSortedSet, "zrangestore"});
}

template <RangeBy kBy>
Status count_range(Call& call) {
  const Interval interval = EBB_TRY(Interval::from(kBy, call[2], call[3]));
  call.reply().count(interval.ranks_in(EBB_TRY(call.read<SortedSet>(call[1]))).count);
  return {};
}

template <RangeBy kBy>
Status remove_range(Call& call) {
  const Interval interval = EBB_TRY(Interval::from(kBy, call[2], call[3]));
  WriteKey key = EBB_TRY(call.write<SortedSet>(call[1]));
  const IndexRange ranks = interval.ranks_in(key.value<SortedSet>());
  if (ranks.count > 0) {
    key.edit<SortedSet>({EventClass::kSortedSet, call.command().name}, [&](SortedSet& set) {
      set.erase_ranks(ranks.first, ranks.count);
      return ranks.count;
    });
  }
  call.reply().count(ranks.count);
  return {};
}

}  // namespace

CommandGroup sorted_set_range_commands() {
  using enum Direction;
  using enum RangeBy;
  constexpr KeySpec kRead = key_at(1, kReads);
  constexpr KeySpec kTrimmed = key_at(1, kDeletesFrom);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"zrange", -4, kReadOnly, {kRead}, zrange,
       "key start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
       "Reads a range of a sorted set, by rank, score or member."},
      {"zrangestore", -5, kWrite | kDenyOom, {key_at(1, kOverwrites), key_at(2, kReads)},
       zrangestore, "destination source start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count]",
       "Stores what ZRANGE would read."},
      {"zrevrange", -4, kReadOnly, {kRead}, fixed_zrange<kRank, kBackward>,
       "key start stop [WITHSCORES]", "The older spelling of ZRANGE with REV."},
      {"zrangebyscore", -4, kReadOnly, {kRead}, fixed_zrange<kScore, kForward>,
       "key min max [WITHSCORES] [LIMIT offset count]",
       "The older spelling of ZRANGE with BYSCORE."},
      {"zrevrangebyscore", -4, kReadOnly, {kRead}, fixed_zrange<kScore, kBackward>,
       "key max min [WITHSCORES] [LIMIT offset count]",
       "The older spelling of ZRANGE with BYSCORE REV."},
      {"zrangebylex", -4, kReadOnly, {kRead}, fixed_zrange<kMember, kForward>,
       "key min max [LIMIT offset count]", "The older spelling of ZRANGE with BYLEX."},
      {"zrevrangebylex", -4, kReadOnly, {kRead}, fixed_zrange<kMember, kBackward>,
       "key max min [LIMIT offset count]", "The older spelling of ZRANGE with BYLEX REV."},
      {"zcount", 4, kReadOnly | kFast, {kRead}, count_range<kScore>, "key min max",
       "Counts the members between two scores."},
      {"zlexcount", 4, kReadOnly | kFast, {kRead}, count_range<kMember>, "key min max",
       "Counts the members between two strings, where all scores are equal."},
      {"zremrangebyrank", 4, kWrite, {kTrimmed}, remove_range<kRank>, "key start stop",
       "Removes the members between two ranks."},
      {"zremrangebyscore", 4, kWrite, {kTrimmed}, remove_range<kScore>, "key min max",
       "Removes the members between two scores."},
      {"zremrangebylex", 4, kWrite, {kTrimmed}, remove_range<kMember>, "key min max",
       "Removes the members between two strings, where all scores are equal."},
  };
  // clang-format on
  return {"sorted-set", kRows};
}

}  // namespace ebb
