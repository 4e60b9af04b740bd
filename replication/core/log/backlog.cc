#include "replication/core/log/backlog.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"

namespace ebb::replication {

BatchPtr Backlog::find(Offset offset) const {
  if (!batches_.empty() && batches_.back()->offset == offset) return batches_.back();
  const auto found = std::ranges::lower_bound(batches_, offset, {},
                                              [](const BatchPtr& batch) { return batch->offset; });
  return found != batches_.end() && (*found)->offset == offset ? *found : nullptr;
}

void Backlog::push(BatchPtr batch) {
  EBB_CHECK(batch->offset == end_);
  end_ = batch->end().offset;
  batches_.push_back(std::move(batch));
}

void Backlog::cut(Offset end) {
  while (!batches_.empty() && batches_.back()->offset >= end) batches_.pop_back();
  if (!batches_.empty() && batches_.back()->end().offset != end) batches_.clear();
  end_ = end;
}

void Backlog::clear(Offset end) {
  batches_.clear();
  end_ = end;
}

}  // namespace ebb::replication
