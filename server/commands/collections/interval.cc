#include "server/commands/collections/interval.h"

#include "server/base/numbers.h"
#include "server/dispatch/arguments.h"

namespace ebb {

Result<Interval> Interval::from(RangeBy by, std::string_view min, std::string_view max) {
  const Bound low = EBB_TRY(bound_from(by, min));
  return Interval(by, low, EBB_TRY(bound_from(by, max)));
}

IndexRange Interval::ranks_in(const SortedSet* set) const {
  if (set == nullptr) return {};
  if (by_ == RangeBy::kRank) return range_within(set->size(), min_.rank, max_.rank);
  const size_t first = count_below(*set, min_, min_.kind == Bound::Kind::kExcluded);
  const size_t end = count_below(*set, max_, max_.kind == Bound::Kind::kIncluded);
  return first < end ? IndexRange{first, end - first} : IndexRange{};
}

Result<Interval::Bound> Interval::bound_from(RangeBy by, std::string_view word) {
  Bound bound;
  if (by == RangeBy::kRank) {
    bound.rank = EBB_TRY(integer_from(word));
    return bound;
  }
  const bool excluded = word.starts_with('(');
  if (excluded) bound.kind = Bound::Kind::kExcluded;
  if (by == RangeBy::kScore) {
    const auto score = parse_loose_double(word.substr(excluded ? 1 : 0), OutOfRange::kRound);
    if (!score) return failure("ERR min or max is not a float");
    bound.score = *score;
  } else if (excluded || word.starts_with('[')) {
    bound.member = word.substr(1);
  } else if (word == "-" || word == "+") {
    bound.kind = word == "-" ? Bound::Kind::kLowest : Bound::Kind::kHighest;
  } else {
    return failure("ERR min or max not valid string range item");
  }
  return bound;
}

size_t Interval::count_below(const SortedSet& set, const Bound& bound, bool or_equal) const {
  if (by_ == RangeBy::kScore) return set.count_below_score(bound.score, or_equal);
  if (bound.kind == Bound::Kind::kLowest) return 0;
  if (bound.kind == Bound::Kind::kHighest) return set.size();
  return set.count_below_member(bound.member, or_equal);
}

}  // namespace ebb
