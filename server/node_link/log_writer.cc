#include "server/node_link/log_writer.h"

#include <algorithm>
#include <utility>

#include "persistence/common/logging.h"
#include "server/keyspace/effect_log.h"

namespace ebb {
namespace {

constexpr size_t kLargeBatchBytes = size_t{256} << 10;

}  // namespace

LogWriter::LogWriter(EffectLog& effects, const Clock& clock, Append append,
                     std::function<void()> complete)
    : effects_(effects),
      clock_(clock),
      append_(std::move(append)),
      complete_(std::move(complete)),
      log_clock_(read_clocks()),
      now_(std::chrono::floor<Millis>(log_clock_.now())) {}

Offset LogWriter::pending_end() const {
  return end_.offset + effects_.size();
}

replication::LogClock::Reading LogWriter::read_clocks() const {
  const replication::TimeReference reference = shared_time_.reference();
  const PreciseTime wall = reference.base ? PreciseTime() : clock_.precise_wall();
  return {reference, wall, clock_.steady()};
}

PreciseTime LogWriter::peek_time() const {
  replication::LogClock copy = log_clock_;
  copy.advance(read_clocks());
  return copy.now();
}

void LogWriter::advance_time() {
  if (const std::optional<Millis> jump = log_clock_.advance(read_clocks()); jump && leading_)
      [[unlikely]] {
    log_warning("The time steps forward by {} ms, which shortens the lifetimes of keys",
                jump->count());
    shared_time_.count_step();
  }
  take_time();
}

void LogWriter::take_time() {
  shared_time_.set_log_ahead(log_clock_.ahead());
  const UnixTime now = std::chrono::floor<Millis>(log_clock_.now());
  if (now == now_) return;
  seal();
  now_ = now;
}

void LogWriter::step_back() {
  seal();
  log_warning("The time steps back by {} ms. Deadlines that were already given stay as they are",
              log_clock_.step_back().count());
  shared_time_.count_step();
  // Every read waits for the next batch, so that none shows data by the earlier time until the
  // deletions are committed.
  effects_.uncommitted().change_everything();
  advance_time();
  // An empty batch records the corrected time. Without it a successor, or this node after a
  // restart, would begin at the wrong time again.
  if (last_batch_time_ > now_ && !failure_) effects_.ensure_batch();
  seal();
}

void LogWriter::seal() {
  if (effects_.size() == 0) return;
  complete_();
  auto batch = std::make_shared<const Batch>(Batch{end_.epoch, end_.offset, now_, effects_.take()});
  end_ = batch->end();
  last_batch_time_ = now_;
  log_clock_.note_batch(now_, /*opens_epoch=*/false);
  commit(append_(std::move(batch)));
  effects_.uncommitted().seal(end_.offset);
}

void LogWriter::seal_if_large() {
  if (effects_.size() >= kLargeBatchBytes) seal();
}

void LogWriter::lead(Epoch epoch) {
  advance_time();
  log_clock_.lead();
  take_time();
  leading_ = true;
  end_.epoch = epoch;
  committed_ = end_.offset;  // short of the opening batch, on which every reply now depends
  effects_.uncommitted().restart(end_.offset);
  effects_.set_recording(true);
  effects_.ensure_batch();
  seal();
}

void LogWriter::stop_leading() {
  seal();
  leading_ = false;
  log_clock_.stop_leading();
  effects_.uncommitted().restart(end_.offset);
  effects_.set_recording(false);
}

void LogWriter::start_at(LogPosition position, UnixTime time) {
  end_ = position;
  last_batch_time_ = time;
  log_clock_.note_snapshot(time);
}

void LogWriter::follow(const Batch& batch) {
  log_clock_.note_batch(batch.time, /*opens_epoch=*/batch.epoch != end_.epoch);
  end_ = batch.end();
  last_batch_time_ = batch.time;
}

void LogWriter::commit(Offset offset) {
  committed_ = std::max(committed_, offset);
  effects_.uncommitted().commit(offset);
}

}  // namespace ebb
