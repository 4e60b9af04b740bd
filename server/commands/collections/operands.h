#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "server/dispatch/call.h"
#include "server/values/sorted_set.h"

// The inputs of a union, an intersection or a difference, for sets and sorted sets alike.
namespace ebb {

enum class Combination : uint8_t { kUnion, kIntersection, kDifference };

// A set, whose members all score 1, a sorted set, or an absent key, which is empty.
class Operand {
 public:
  using Visitor = SortedSet::Visitor;

  explicit Operand(const Entry* entry) : entry_(entry) {}

  size_t size() const;
  std::optional<double> find(std::string_view member) const;
  uint64_t scan(uint64_t cursor, size_t count, Visitor visit) const;
  void for_each(Visitor visit) const { scan(0, SIZE_MAX, visit); }

  // The caller applies this weight: the methods above give unweighted scores.
  double weight = 1;

 private:
  const Entry* entry_;
};

using Operands = std::vector<Operand>;

// Each key must be a set or of type `also`.
Result<Operands> read_operands(Call& call, Arguments keys, ValueType also);

// Keeps equals in their order, because the order of addition shows in a sum of scores.
void sort_smallest_first(Operands& operands);

// Visits the members that all operands have, with their scores in the first, which should be the
// smallest. Stops at `limit` members unless that is 0, and returns how many it visited.
size_t visit_intersection(const Operands& operands, size_t limit, Operand::Visitor visit);
// Visits the members that only the first operand has.
void visit_difference(const Operands& operands, Operand::Visitor visit);

// Ends SINTERCARD or ZINTERCARD.
Status reply_intersection_size(Call& call, Operands operands, size_t limit);
// Parses their options.
Result<size_t> intersection_limit_from(Arguments words);

}  // namespace ebb
