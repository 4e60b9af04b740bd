#include "server/values/large/ranked_table.h"

namespace ebb {

void RankedTable::append(std::string_view member, double score) {
  ScoredNode* const node = ScoredNode::make(member, score);
  members_.insert(node);
  order_.insert(order_.size(), node);
}

std::optional<double> RankedTable::set(std::string_view member, double score) {
  const uint64_t hash = members_.hash(member);
  ScoredNode* node = members_.find(member, hash);
  std::optional<double> previous;
  if (node == nullptr) {
    node = ScoredNode::make(member, score);
    members_.insert(hash, node);
  } else {
    previous = node->score();
    if (*previous == score) return previous;
    order_.erase(order_.rank_of(node));
    node->set_score(score);
  }
  order_.insert(order_.count_before(score, member), node);
  return previous;
}

bool RankedTable::erase(std::string_view member) {
  const uint64_t hash = members_.hash(member);
  ScoredNode* const node = members_.find(member, hash);
  if (node == nullptr) return false;
  order_.erase(order_.rank_of(node));
  members_.erase(hash, node);
  return true;
}

void RankedTable::erase_ranks(size_t first, size_t count) {
  for (; count > 0; --count) {
    ScoredNode* const node = order_.erase(first);
    members_.erase(members_.hash(node->key()), node);
  }
}

}  // namespace ebb
