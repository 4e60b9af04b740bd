#include "server/replicating/log_writer.h"

#include <algorithm>
#include <utility>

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
      now_(clock.wall()) {}

Offset LogWriter::pending_end() const {
  return end_.offset + effects_.size();
}

void LogWriter::advance_time() {
  const UnixTime wall = clock_.wall();
  if (wall <= now_) return;
  seal();
  now_ = wall;
}

void LogWriter::seal() {
  if (effects_.size() == 0) return;
  complete_();
  auto batch = std::make_shared<const Batch>(Batch{end_.epoch, end_.offset, now_, effects_.take()});
  end_ = batch->end();
  last_batch_time_ = now_;
  commit(append_(std::move(batch)));
}

void LogWriter::seal_if_large() {
  if (effects_.size() >= kLargeBatchBytes) seal();
}

void LogWriter::lead(Epoch epoch) {
  advance_time();
  leading_ = true;
  end_.epoch = epoch;
  committed_ = end_.offset;  // short of the opening batch, on which every reply now depends
  effects_.set_recording(true);
  effects_.add_nothing();
  seal();
}

void LogWriter::stop_leading() {
  seal();
  leading_ = false;
  effects_.set_recording(false);
}

void LogWriter::follow(LogPosition end, UnixTime time) {
  end_ = end;
  last_batch_time_ = time;
  now_ = std::max(now_, time);
}

void LogWriter::commit(Offset offset) {
  committed_ = std::max(committed_, offset);
}

}  // namespace ebb
