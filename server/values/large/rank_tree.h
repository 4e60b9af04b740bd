#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <optional>
#include <string_view>

#include "server/base/direction.h"
#include "server/values/large/nodes.h"

namespace ebb {

// Keeps nodes in order of score, then member, and finds them by rank. It does not own them.
//
// It is a B+tree whose branches record how many nodes lie below them. Leaves hold bare pointers,
// about 12 bytes a node at their usual fill; branches repeat their first score, so that a descent
// reads no node until the leaf unless scores tie.
class RankTree {
 public:
  RankTree();
  ~RankTree();
  RankTree(const RankTree&) = delete;
  RankTree& operator=(const RankTree&) = delete;

  size_t size() const { return root_.size; }
  size_t memory_bytes() const { return page_bytes_; }

  ScoredNode* at(size_t rank) const;
  // `node` must be present.
  size_t rank_of(const ScoredNode* node) const;
  // The rank that a node with this score and member has, or would have.
  size_t count_before(double score, std::string_view member) const;
  size_t count_below_score(double score, bool or_equal) const;
  // As SortedSet::walk.
  void walk(size_t first, size_t count, Direction direction,
            absl::FunctionRef<void(std::string_view, double)> visit) const;

  // `rank` must be the node's place in the order.
  void insert(size_t rank, ScoredNode* node);
  ScoredNode* erase(size_t rank);

 private:
  // A subtree. Its page is a leaf at height 0.
  struct Branch {
    double first_score;
    ScoredNode* first;
    size_t size;
    void* page;
  };
  template <typename Item, size_t kItems>
  struct Page;
  using Leaf = Page<ScoredNode*, 63>;  // 512 bytes
  using Inner = Page<Branch, 31>;      // just under 1024
  // Whether an insertion is at an end of the whole tree, where the next one probably is too.
  enum class Edge { kNone, kFirst, kLast };

  template <typename Before>
  const Leaf& descend(Before before, size_t& rank) const;
  template <typename Before>
  size_t count_while(Before before) const;
  void walk_below(const Branch& branch, int height, size_t first, size_t end, Direction direction,
                  absl::FunctionRef<void(std::string_view, double)> visit) const;

  std::optional<Branch> insert_below(Branch& branch, int height, size_t rank, ScoredNode* node,
                                     Edge edge);
  template <typename PageType, typename Item>
  std::optional<Branch> insert_in_page(Branch& branch, size_t position, Item item, Edge edge);
  ScoredNode* erase_below(Branch& branch, int height, size_t rank);
  template <typename PageType>
  void refill(Inner& parent, size_t position);

  template <typename PageType>
  PageType* make_page();
  template <typename PageType>
  void free_page(PageType* page);
  void free_below(const Branch& branch, int height);

  size_t page_bytes_ = 0;
  Branch root_;
  int height_ = 0;
};

}  // namespace ebb
