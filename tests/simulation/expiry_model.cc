#include "tests/simulation/expiry_model.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "replication/core/core.h"

namespace ebb::simulation {

using namespace std::chrono_literals;

void ExpiryModel::read_clocks() {
  const replication::LogClock::Reading reading{actor_.core().time_reference(),
                                               oracle_.wall(actor_.machine()), actor_.local_time()};
  if (!clock_) clock_.emplace(reading);
  clock_->advance(reading);
}

// The simulated files lose no batch's time, as an AOF that was never rewritten does not.
UnixTime ExpiryModel::loaded(LogPosition state) {
  read_clocks();
  const UnixTime time = oracle_.at(state).time;
  clock_->note_batch(time, /*opens_epoch=*/false);
  return time;
}

void ExpiryModel::applied(const Batch& batch, LogPosition before) {
  read_clocks();
  clock_->note_batch(batch.time, batch.epoch != before.epoch);
}

void ExpiryModel::sealed(LogPosition end) {
  oracle_.check_log_time(clock_->now());
  clock_->note_batch(now(), /*opens_epoch=*/false);
  data_.time = now();
  end_ = end.offset;
  oracle_.record(end, data_);
}

void ExpiryModel::lead(LogPosition state) {
  read_clocks();
  clock_->lead();
  data_ = oracle_.at(state);
  delete_due();
}

void ExpiryModel::stop_leading() {
  clock_->stop_leading();
  held_.clear();
}

bool ExpiryModel::any_due() const {
  return std::ranges::any_of(*data_.keys,
                             [&](const TimedKey& key) { return key.deadline < now(); });
}

void ExpiryModel::delete_due() {
  std::vector<TimedKey> left = *data_.keys;
  std::erase_if(left, [&](const TimedKey& key) { return key.deadline < now(); });
  data_.keys = std::make_shared<const std::vector<TimedKey>>(std::move(left));
}

void ExpiryModel::visit() {
  Timeline& timeline = actor_.timeline();
  read_clocks();
  if (clock_->wants_step_back()) {
    delete_due();
    write_();
    timeline.trace("the time steps back by {} ms", clock_->step_back().count());
    write_();
  }
  const TimedKeys seen = data_.keys;
  if (timeline.chance(30)) {
    std::vector<TimedKey> more = *data_.keys;
    more.push_back({oracle_.new_key(), now() + Millis(timeline.below(3000))});
    data_.keys = std::make_shared<const std::vector<TimedKey>>(std::move(more));
    write_();
  } else if (any_due()) {
    // Mostly the keys are only hidden, and the log gets no more than the time.
    if (timeline.chance(20)) delete_due();
    write_();
  }
  held_.push_back({end_, timeline.now(), now(), seen});
}

void ExpiryModel::release(Offset committed) {
  for (; !held_.empty() && held_.front().awaits <= committed; held_.pop_front()) {
    const Reply& reply = held_.front();
    for (const TimedKey& key : *reply.keys) {
      if (key.deadline < reply.time) {
        oracle_.report_gone(key.id);
      } else {
        oracle_.show(key.id, reply.began);
      }
    }
  }
}

}  // namespace ebb::simulation
