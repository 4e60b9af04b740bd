#include "server/keyspace/field_deadlines.h"

#include <absl/container/btree_set.h>

#include <cstdint>
#include <utility>

#include "persistence/base/check.h"
#include "server/base/memory.h"

namespace ebb {

struct FieldDeadlineIndex::Items : absl::btree_set<std::pair<UnixTime, uintptr_t>> {
  static value_type of(const Entry* entry) {
    return {entry->as<Hash>().first_deadline(), reinterpret_cast<uintptr_t>(entry)};
  }
};

FieldDeadlineIndex::FieldDeadlineIndex() = default;
FieldDeadlineIndex::~FieldDeadlineIndex() = default;

Deadline FieldDeadlineIndex::first_deadline() const {
  return size_ > 0 ? Deadline(items_->begin()->first) : std::nullopt;
}

Entry* FieldDeadlineIndex::find_due(UnixTime time,
                                    absl::FunctionRef<bool(const Entry&)> wanted) const {
  if (size_ == 0) return nullptr;
  for (auto item = items_->begin(); item != items_->end() && item->first < time; ++item) {
    if (auto* const entry = reinterpret_cast<Entry*>(item->second); wanted(*entry)) return entry;
  }
  return nullptr;
}

void FieldDeadlineIndex::insert(Entry* entry) {
  const DataHeapScope data_heap;
  if (!items_) items_ = std::make_unique<Items>();
  items_->insert(Items::of(entry));
  ++size_;
}

void FieldDeadlineIndex::erase(Entry* entry) {
  const bool was_filed = size_ > 0 && items_->erase(Items::of(entry)) == 1;
  EBB_CHECK(was_filed);
  --size_;
}

}  // namespace ebb
