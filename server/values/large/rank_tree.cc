#include "server/values/large/rank_tree.h"

#include <algorithm>
#include <array>
#include <type_traits>

#include "server/base/prefetch.h"

namespace ebb {

template <typename Item, size_t kItems>
struct RankTree::Page {
  static constexpr size_t kCapacity = kItems;
  static constexpr bool kIsLeaf = std::is_pointer_v<Item>;

  static Page& of(const Branch& branch) { return *static_cast<Page*>(branch.page); }

  Item* begin() { return items.data(); }
  Item* end() { return items.data() + count; }
  const Item* begin() const { return items.data(); }
  const Item* end() const { return items.data() + count; }

  void insert(size_t position, Item item) {
    std::copy_backward(begin() + position, end(), end() + 1);
    items[position] = item;
    ++count;
  }

  void erase(size_t position) {
    std::copy(begin() + position + 1, end(), begin() + position);
    --count;
  }

  // Moves items to or from the page after this one, until this one has `wanted`.
  void share_with(Page& next, size_t wanted) {
    const size_t total = count + next.count;
    if (wanted < count) {
      std::copy_backward(next.begin(), next.end(), next.end() + (count - wanted));
      std::copy(begin() + wanted, end(), next.begin());
    } else if (wanted > count) {
      std::copy_n(next.begin(), wanted - count, end());
      std::copy(next.begin() + (wanted - count), next.end(), next.begin());
    }
    count = wanted;
    next.count = total - wanted;
  }

  // The branch that holds `rank`, which becomes relative to it. One past the end is in the last.
  size_t position_of(size_t& rank) const {
    size_t position = 0;
    while (position + 1 < count && rank >= items[position].size) rank -= items[position++].size;
    return position;
  }

  void copy_first_to(Branch& branch) const {
    if constexpr (kIsLeaf) {
      branch.first = count > 0 ? items[0] : nullptr;
      branch.first_score = count > 0 ? items[0]->score() : 0;
    } else {
      branch.first = items[0].first;
      branch.first_score = items[0].first_score;
    }
  }

  Branch summary() {
    Branch branch{.size = kIsLeaf ? count : 0, .page = this};
    copy_first_to(branch);
    if constexpr (!kIsLeaf) {
      for (const Branch& below : *this) branch.size += below.size;
    }
    return branch;
  }

  size_t count = 0;
  std::array<Item, kItems> items;
};

RankTree::RankTree() : root_(make_page<Leaf>()->summary()) {}

RankTree::~RankTree() {
  free_below(root_, height_);
}

ScoredNode* RankTree::at(size_t rank) const {
  const Branch* branch = &root_;
  for (int height = height_; height > 0; --height) {
    const Inner& inner = Inner::of(*branch);
    branch = &inner.items[inner.position_of(rank)];
  }
  return Leaf::of(*branch).items[rank];
}

size_t RankTree::rank_of(const ScoredNode* node) const {
  size_t rank = 0;
  const Leaf& leaf = descend(
      [node](double score, const ScoredNode* other) {
        return score != node->score() ? score < node->score() : other->key() <= node->key();
      },
      rank);
  const auto* const found = std::find(leaf.begin(), leaf.end(), node);
  EBB_CHECK(found != leaf.end());
  return rank + (found - leaf.begin());
}

size_t RankTree::count_before(double score, std::string_view member) const {
  return count_while([=](double other_score, const ScoredNode* other) {
    return other_score != score ? other_score < score : other->key() < member;
  });
}

size_t RankTree::count_below_score(double score, bool or_equal) const {
  return count_while([=](double other_score, const ScoredNode*) {
    return or_equal ? other_score <= score : other_score < score;
  });
}

void RankTree::walk(size_t first, size_t count, Direction direction,
                    absl::FunctionRef<void(std::string_view, double)> visit) const {
  if (count > 0) walk_below(root_, height_, first, first + count, direction, visit);
}

void RankTree::insert(size_t rank, ScoredNode* node) {
  const Edge edge = rank == size() ? Edge::kLast : rank == 0 ? Edge::kFirst : Edge::kNone;
  if (const auto sibling = insert_below(root_, height_, rank, node, edge)) {
    auto* const top = make_page<Inner>();
    top->insert(0, root_);
    top->insert(1, *sibling);
    root_ = top->summary();
    ++height_;
  }
}

ScoredNode* RankTree::erase(size_t rank) {
  ScoredNode* const node = erase_below(root_, height_, rank);
  if (height_ > 0 && Inner::of(root_).count == 1) {
    Inner& top = Inner::of(root_);
    root_ = top.items[0];
    free_page(&top);
    --height_;
  }
  return node;
}

// Finds the last leaf whose first node is `before`, or else the first leaf, and adds the number of
// nodes in earlier leaves to `rank`.
template <typename Before>
const RankTree::Leaf& RankTree::descend(Before before, size_t& rank) const {
  const Branch* branch = &root_;
  for (int height = height_; height > 0; --height) {
    const Inner& inner = Inner::of(*branch);
    const auto starts_before = [&](const Branch& below) {
      return before(below.first_score, below.first);
    };
    branch = std::partition_point(inner.begin() + 1, inner.end(), starts_before) - 1;
    for (const Branch* passed = inner.begin(); passed != branch; ++passed) rank += passed->size;
  }
  return Leaf::of(*branch);
}

template <typename Before>
size_t RankTree::count_while(Before before) const {
  size_t rank = 0;
  const Leaf& leaf = descend(before, rank);
  // Each probe is a cache miss in a large set, so both candidates for the next one are fetched.
  size_t low = 0;
  size_t high = leaf.count;
  while (low < high) {
    const size_t middle = (low + high) / 2;
    prefetch_memory(leaf.items[(low + middle) / 2]);
    prefetch_memory(leaf.items[(middle + high) / 2]);
    if (before(leaf.items[middle]->score(), leaf.items[middle])) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return rank + low;
}

void RankTree::walk_below(const Branch& branch, int height, size_t first, size_t end,
                          Direction direction,
                          absl::FunctionRef<void(std::string_view, double)> visit) const {
  const bool forward = direction == Direction::kForward;
  if (height == 0) {
    const Leaf& leaf = Leaf::of(branch);
    for (size_t at = first; at < end; ++at) prefetch_memory(leaf.items[at]);
    for (size_t step = 0; step < end - first; ++step) {
      const ScoredNode* const node = leaf.items[forward ? first + step : end - 1 - step];
      visit(node->key(), node->score());
    }
    return;
  }
  const Inner& inner = Inner::of(branch);
  size_t passed = 0;
  for (size_t step = 0; step < inner.count; ++step) {
    const Branch& below = inner.items[forward ? step : inner.count - 1 - step];
    const size_t start = forward ? passed : branch.size - passed - below.size;
    passed += below.size;
    if (start >= end || start + below.size <= first) continue;
    walk_below(below, height - 1, std::max(first, start) - start, std::min(end - start, below.size),
               direction, visit);
  }
}

// Returns the branch that has to follow `branch`, if it split.
std::optional<RankTree::Branch> RankTree::insert_below(Branch& branch, int height, size_t rank,
                                                       ScoredNode* node, Edge edge) {
  ++branch.size;
  if (rank == 0) {
    branch.first = node;
    branch.first_score = node->score();
  }
  if (height == 0) return insert_in_page<Leaf>(branch, rank, node, edge);
  Inner& inner = Inner::of(branch);
  const size_t position = inner.position_of(rank);
  const auto sibling = insert_below(inner.items[position], height - 1, rank, node, edge);
  if (!sibling) return {};
  return insert_in_page<Inner>(branch, position + 1, *sibling, edge);
}

template <typename PageType, typename Item>
std::optional<RankTree::Branch> RankTree::insert_in_page(Branch& branch, size_t position, Item item,
                                                         Edge edge) {
  PageType& page = PageType::of(branch);
  if (page.count < PageType::kCapacity) {
    page.insert(position, item);
    return {};
  }
  // Scores that only rise, such as times, would otherwise leave every page half empty.
  constexpr size_t kFew = 2;
  size_t kept = PageType::kCapacity / 2;
  if (edge != Edge::kNone) kept = edge == Edge::kFirst ? kFew : PageType::kCapacity - kFew;
  PageType& next = *make_page<PageType>();
  page.share_with(next, kept);
  if (position <= kept) {
    page.insert(position, item);
  } else {
    next.insert(position - kept, item);
  }
  branch = page.summary();
  return next.summary();
}

ScoredNode* RankTree::erase_below(Branch& branch, int height, size_t rank) {
  --branch.size;
  if (height == 0) {
    Leaf& leaf = Leaf::of(branch);
    ScoredNode* const node = leaf.items[rank];
    leaf.erase(rank);
    if (rank == 0) leaf.copy_first_to(branch);
    return node;
  }
  Inner& inner = Inner::of(branch);
  const size_t position = inner.position_of(rank);
  ScoredNode* const node = erase_below(inner.items[position], height - 1, rank);
  if (height == 1) {
    refill<Leaf>(inner, position);
  } else {
    refill<Inner>(inner, position);
  }
  inner.copy_first_to(branch);
  return node;
}

// If the page at `position` is under a third full, merges it with a neighbour or evens them out.
template <typename PageType>
void RankTree::refill(Inner& parent, size_t position) {
  if (PageType::of(parent.items[position]).count >= PageType::kCapacity / 3) return;
  const size_t left = position > 0 ? position - 1 : 0;
  PageType& page = PageType::of(parent.items[left]);
  PageType& next = PageType::of(parent.items[left + 1]);
  const size_t total = page.count + next.count;
  if (total < PageType::kCapacity) {
    page.share_with(next, total);
    free_page(&next);
    parent.erase(left + 1);
  } else {
    page.share_with(next, total / 2);
    parent.items[left + 1] = next.summary();
  }
  parent.items[left] = page.summary();
}

template <typename PageType>
PageType* RankTree::make_page() {
  page_bytes_ += allocation_size(sizeof(PageType));
  return new (allocate(sizeof(PageType))) PageType;
}

template <typename PageType>
void RankTree::free_page(PageType* page) {
  page_bytes_ -= allocation_size(sizeof(PageType));
  release(page);
}

void RankTree::free_below(const Branch& branch, int height) {
  if (height > 0) {
    for (const Branch& below : Inner::of(branch)) free_below(below, height - 1);
  }
  release(branch.page);
}

}  // namespace ebb
