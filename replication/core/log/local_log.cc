#include "replication/core/log/local_log.h"

#include <algorithm>
#include <ranges>
#include <utility>

namespace ebb::replication {

bool holds_writes(const LogHistory& history, Offset from, Offset to) {
  Offset epoch_end = to;
  for (const EpochStart& start : std::views::reverse(history.epochs())) {
    if (epoch_end <= from) return false;
    if (start.offset >= epoch_end) continue;
    if (!is_empty_epoch(epoch_end - start.offset)) return true;
    epoch_end = start.offset;
  }
  return epoch_end > from;  // in epochs that the history has forgotten
}

Offset LocalLog::earliest() const {
  const std::optional<Offset> first = context_.disk.first_offset();
  return first ? std::min(backlog_.start(), std::max(*first, readable_from_)) : backlog_.start();
}

bool LocalLog::stalled(Millis limit) const {
  return progress_.stored < end() && context_.due(progressed_at_ + limit);
}

void LocalLog::append(BatchPtr batch) {
  if (progress_.stored >= end()) progressed_at_ = context_.now();
  history_.extend(*batch);
  time_ = batch->time;
  context_.disk.append(batch);
  backlog_.push(std::move(batch));
}

void LocalLog::commit(Offset offset) {
  offset = std::min(offset, end());
  if (offset <= committed_) return;
  committed_ = offset;
  context_.disk.set_committed(offset);
}

void LocalLog::reset(LogHistory history, UnixTime time) {
  const Offset shared = common_prefix(history_, history).offset;
  history_ = std::move(history);
  time_ = time;
  if (shared == end()) {
    backlog_.cut(shared);
  } else {
    backlog_.clear(end());
    readable_from_ = {};
  }
  committed_ = std::min(committed_, shared);
  context_.disk.set_committed(committed_);
  if (std::exchange(spilling_, false)) context_.disk.drop_spill();
  progressed_at_ = context_.now();
  refresh();
}

void LocalLog::refresh() {
  LogProgress progress = context_.disk.progress();
  if (progress.stored != progress_.stored) progressed_at_ = context_.now();
  if (progress.failure != progress_.failure) context_.engine.log_failed(progress.failure);
  progress_ = std::move(progress);
}

void LocalLog::trim(Offset needed) {
  const uint64_t limit = context_.tuning.backlog_bytes;
  // Batches beyond this may exist only in memory, so they stay. The engine limits how much is
  // uncommitted.
  const Offset settled = std::min(committed_, progress_.written);
  while (backlog_.bytes() > limit && backlog_.oldest()->end().offset <= settled) {
    if (backlog_.oldest()->offset >= needed) {
      if (backlog_.bytes() <= limit + context_.tuning.window_bytes * 4) break;
      context_.disk.spill(backlog_.oldest());
      spilling_ = true;
    }
    backlog_.drop_oldest();
  }
  if (spilling_ && needed >= backlog_.start()) {
    spilling_ = false;
    context_.disk.drop_spill();
  }
}

}  // namespace ebb::replication
