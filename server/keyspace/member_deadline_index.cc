#include "server/keyspace/member_deadline_index.h"

#include <absl/container/btree_set.h>

#include <cstdint>
#include <utility>

#include "persistence/common/check.h"
#include "server/base/memory.h"

namespace ebb {

struct MemberDeadlineIndex::Items : absl::btree_set<std::pair<UnixTime, uintptr_t>> {};

MemberDeadlineIndex::MemberDeadlineIndex() = default;
MemberDeadlineIndex::~MemberDeadlineIndex() = default;

Deadline MemberDeadlineIndex::first_deadline() const {
  return size_ > 0 ? Deadline(items_->begin()->first) : std::nullopt;
}

Entry* MemberDeadlineIndex::find_due(UnixTime time,
                                     absl::FunctionRef<bool(const Entry&)> wanted) const {
  if (size_ == 0) return nullptr;
  for (auto item = items_->begin(); item != items_->end() && item->first < time; ++item) {
    if (auto* const entry = reinterpret_cast<Entry*>(item->second); wanted(*entry)) return entry;
  }
  return nullptr;
}

void MemberDeadlineIndex::insert(UnixTime first, Entry* entry) {
  const DataHeapScope data_heap;
  if (!items_) items_ = std::make_unique<Items>();
  items_->insert(std::pair(first, reinterpret_cast<uintptr_t>(entry)));
  ++size_;
}

void MemberDeadlineIndex::erase(UnixTime first, Entry* entry) {
  const bool was_indexed =
      size_ > 0 && items_->erase(std::pair(first, reinterpret_cast<uintptr_t>(entry))) == 1;
  EBB_CHECK(was_indexed);
  --size_;
}

}  // namespace ebb
