#include "persistence/store/snapshot_check.h"

#include "persistence/aof/replay.h"
#include "persistence/common/errors.h"
#include "persistence/rdb/rdb_reader.h"

namespace ebb {
namespace {

constexpr uint64_t kWorthAThread = 1 << 20;

}  // namespace

SnapshotCheck::~SnapshotCheck() {
  update(size_, Stage::kAbandoned);
}

void SnapshotCheck::grown_to(uint64_t size) {
  update(size, Stage::kGrowing);
  if (size >= kWorthAThread && !verdict_.valid()) {
    verdict_ = std::async(std::launch::async, [this] { return read_through(); });
  }
}

Result<LogHistory> SnapshotCheck::finish() {
  update(size_, Stage::kWhole);
  return verdict_.valid() ? verdict_.get() : read_through();
}

Result<LogHistory> SnapshotCheck::read_through() {
  ByteReader input(*file_, [this](uint64_t wanted) -> Result<uint64_t> {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return size_ >= wanted || stage_ != Stage::kGrowing; });
    if (stage_ == Stage::kAbandoned) return cancelled("the full sync was stopped");
    return size_;
  });
  DiscardingTarget nowhere;
  const Result<RdbSummary> summary = read_rdb(input, nowhere);
  if (!summary) return with_context("the received snapshot is unusable", summary.error());
  if (!summary->history || !EBB_TRY(input.peek(1)).empty()) {
    return damaged("the received snapshot is not one that Ebb wrote");
  }
  return *summary->history;
}

void SnapshotCheck::update(uint64_t size, Stage stage) {
  const std::lock_guard lock(mutex_);
  size_ = size;
  stage_ = stage;
  changed_.notify_one();
}

}  // namespace ebb
