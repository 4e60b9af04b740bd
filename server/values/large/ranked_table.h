#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/values/large/allocated.h"
#include "server/values/large/node_table.h"
#include "server/values/large/nodes.h"
#include "server/values/large/rank_tree.h"

namespace ebb {

// The large form of a sorted set: the same nodes, found by member and kept in order. SortedSet
// describes the methods.
class RankedTable : public Allocated {
 public:
  explicit RankedTable(uint64_t seed) : members_(seed) {}

  const NodeTable<ScoredNode>& members() const { return members_; }
  const RankTree& order() const { return order_; }
  size_t memory_bytes() const {
    return members_.memory_bytes() + sizeof(RankTree) + order_.memory_bytes();
  }

  // `member` must be new, and must sort after all the others.
  void append(std::string_view member, double score);
  std::optional<double> set(std::string_view member, double score);
  bool erase(std::string_view member);
  void erase_ranks(size_t first, size_t count);

 private:
  NodeTable<ScoredNode> members_;
  RankTree order_;
};

}  // namespace ebb
