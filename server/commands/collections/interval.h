#pragma once

#include <cstdint>
#include <string_view>

#include "persistence/common/result.h"
#include "server/commands/collections/index_range.h"
#include "server/values/sorted_set.h"

namespace ebb {

enum class RangeBy : uint8_t { kRank, kScore, kMember };

// The `min` and `max` of a command on a part of a sorted set. It keeps views of them.
class Interval {
 public:
  static Result<Interval> from(RangeBy by, std::string_view min, std::string_view max);

  // Bounds that are ranks count from the lowest score. `set` is null for an absent key.
  IndexRange ranks_in(const SortedSet* set) const;

 private:
  struct Bound {
    int64_t rank = 0;
    double score = 0;
    std::string_view member;
    // For members, "-" and "+" lie beyond all of them.
    enum class Kind : uint8_t { kIncluded, kExcluded, kLowest, kHighest } kind = Kind::kIncluded;
  };

  Interval(RangeBy by, Bound min, Bound max) : by_(by), min_(min), max_(max) {}

  static Result<Bound> bound_from(RangeBy by, std::string_view word);
  size_t count_below(const SortedSet& set, const Bound& bound, bool or_equal) const;

  RangeBy by_;
  Bound min_;
  Bound max_;
};

}  // namespace ebb
