#include "replication/redis/bookmarks.h"

#include <algorithm>
#include <iterator>

namespace ebb::replication {

void Bookmarks::clear() {
  const std::lock_guard lock(mutex_);
  marks_.clear();
}

void Bookmarks::add(LogPosition position, RedisPlace place) {
  const std::lock_guard lock(mutex_);
  if (!marks_.empty() && marks_.back().position == position) marks_.pop_back();
  if (marks_.size() == kMostKept) marks_.erase(std::next(marks_.begin()));
  marks_.push_back({position, place});
}

std::optional<RedisPlace> Bookmarks::rewind(LogPosition end) {
  const std::lock_guard lock(mutex_);
  while (!marks_.empty() && marks_.back().position.offset > end.offset) marks_.pop_back();
  if (!marks_.empty() && marks_.back().position == end) return marks_.back().place;
  marks_.clear();  // they are those of another log
  return std::nullopt;
}

uint64_t Bookmarks::redis_offset(Offset offset) const {
  const std::lock_guard lock(mutex_);
  const auto later = std::ranges::upper_bound(
      marks_, offset, {}, [](const Mark& mark) { return mark.position.offset; });
  return later == marks_.begin() ? 0 : std::prev(later)->place.offset;
}

}  // namespace ebb::replication
