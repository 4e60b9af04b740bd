#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "replication/core/log/local_log.h"

namespace ebb::replication {

// Goes through the log in order: from the backlog where it can, and else from files.
class LogReader {
 public:
  LogReader(Context& context, const LocalLog& log, Offset from)
      : context_(context), log_(log), position_(from) {}

  Offset position() const { return position_; }
  // The next batch, if it ends by `limit`. Null while it is being fetched, and after a failure.
  BatchPtr next(Offset limit);
  const std::optional<Error>& failure() const { return fetch_->failure; }

 private:
  // Shared with the disk's callback, which may outlive the reader.
  struct Fetch {
    std::deque<BatchPtr> batches;
    bool under_way = false;
    std::optional<Error> failure;
  };

  BatchPtr peek();

  Context& context_;
  const LocalLog& log_;
  Offset position_;
  std::shared_ptr<Fetch> fetch_ = std::make_shared<Fetch>();
};

}  // namespace ebb::replication
