#include "replication/core/log/log_reader.h"

#include <utility>

namespace ebb::replication {

BatchPtr LogReader::next(Offset limit) {
  if (position_ >= limit) return nullptr;
  BatchPtr batch = peek();
  if (!batch || batch->end().offset > limit) return nullptr;
  if (!fetch_->batches.empty()) fetch_->batches.pop_front();
  position_ = batch->end().offset;
  return batch;
}

BatchPtr LogReader::peek() {
  if (!fetch_->batches.empty()) return fetch_->batches.front();
  if (fetch_->under_way || fetch_->failure) return nullptr;
  if (position_ >= log_.backlog().start()) {
    BatchPtr batch = log_.backlog().find(position_);
    if (!batch)
      fetch_->failure = Error{fmt::format("no batch starts at offset {}", position_.bytes)};
    return batch;
  }
  fetch_->under_way = true;
  context_.disk.read_log(position_, [fetch = fetch_](Result<Batches> batches) {
    fetch->under_way = false;
    if (batches) {
      fetch->batches.assign(batches->begin(), batches->end());
    } else {
      fetch->failure = std::move(batches).error();
    }
  });
  return nullptr;
}

}  // namespace ebb::replication
