#pragma once

#include <cstdint>
#include <deque>

#include "persistence/log/batch.h"

namespace ebb::replication {

// The newest batches of the log, in memory.
class Backlog {
 public:
  Offset start() const { return batches_.empty() ? end_ : batches_.front()->offset; }
  uint64_t bytes() const { return end_ - start(); }
  bool empty() const { return batches_.empty(); }
  const BatchPtr& oldest() const { return batches_.front(); }
  // Null unless a batch that is held starts at `offset`.
  BatchPtr find(Offset offset) const;

  void push(BatchPtr batch);
  void drop_oldest() { batches_.pop_front(); }
  // Makes it end at `end`, which may lie anywhere, keeping the batches before that if it can.
  void cut(Offset end);
  void clear(Offset end);

 private:
  std::deque<BatchPtr> batches_;
  Offset end_;
};

}  // namespace ebb::replication
