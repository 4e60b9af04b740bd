#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/base/direction.h"
#include "server/base/random.h"
#include "server/values/encoding_limits.h"
#include "server/values/storage.h"

namespace ebb {

class RankedTable;
class SlotTable;
void destroy(RankedTable* table);

// Distinct members, ordered by score and then by their bytes. A rank is a position in that order,
// from 0. Storage states what all collections promise.
class SortedSet {
 public:
  using Visitor = absl::FunctionRef<void(std::string_view member, double score)>;

  size_t size() const;
  bool empty() const { return size() == 0; }
  size_t memory_bytes() const;
  std::string_view encoding_name() const { return is_compact() ? "listpack" : "skiplist"; }
  bool is_compact() const { return !storage_.is_large(); }
  SortedSet clone() const;
  // The hash table of a large sorted set, for prefetching. It is null for a compact one.
  const SlotTable* slots() const;

  std::optional<double> find(std::string_view member) const;
  std::optional<size_t> rank_of(std::string_view member) const;
  // How many members score less than `score`, or no more than it if `or_equal`.
  size_t count_below_score(double score, bool or_equal) const;
  // Counts in the same way by comparing members, which is meaningful when all scores are equal.
  // Otherwise the answer still depends on the contents alone, not on the encoding or on how the set
  // came about.
  size_t count_below_member(std::string_view member, bool or_equal) const;

  // Visits the `count` ranks from `first` up, which must exist; backward, the highest comes first.
  void walk(size_t first, size_t count, Direction direction, Visitor visit) const;
  void for_each(Visitor visit) const { walk(0, size(), Direction::kForward, visit); }
  // As SlotTable::scan. A compact set is visited whole.
  uint64_t scan(uint64_t cursor, size_t count, Visitor visit) const;
  // Visits one member, chosen uniformly. The set must not be empty.
  void pick(Random& random, Visitor visit) const;

  // Leaves the compact encoding at once if `count` members would not fit it.
  void expect(size_t count, const EncodingLimits& limits);
  // Returns the score that the member had, if any. `score` must not be NaN; -0 is stored as 0.
  std::optional<double> set(std::string_view member, double score, const EncodingLimits& limits);
  bool erase(std::string_view member);
  // Erases the `count` ranks from `first` up, which must exist.
  void erase_ranks(size_t first, size_t count);
  // Moves a compact collection to the large encoding.
  void enlarge(uint64_t seed);

 private:
  Storage<RankedTable> storage_;
};

}  // namespace ebb
