#include "replication/core/log/local_data.h"

#include <utility>

#include "persistence/common/check.h"

namespace ebb::replication {
namespace {

constexpr uint64_t kBytesPerApply = 1 << 20;
constexpr Millis kRunInterval{2};

}  // namespace

void LocalData::begin(Task task) {
  EBB_CHECK(idle());
  task_ = task;
  task_began_ = context_.now();
}

bool LocalData::stalled(Millis limit) const {
  return (task_ == Task::kApplying || task_ == Task::kChangingRole) &&
         context_.due(task_began_ + limit);
}

void LocalData::set_applied(Offset offset) {
  applied_ = offset;
  reader_.emplace(context_, log_, offset);
}

void LocalData::mark_damaged(const Error& cause) {
  context_.warn("This node's data is unusable until a full sync: {}", cause.message);
  damage_ = cause.message;
}

void LocalData::load(Then<Result<LoadReport>> then) {
  begin(Task::kChangingLog);
  context_.engine.load([this, then = std::move(then)](Result<LoadReport> report) {
    task_ = Task::kNone;
    if (report) {
      loaded_ = true;
      log_.reset(report->history, report->time);
      set_applied(log_.end());
    }
    then(std::move(report));
  });
}

void LocalData::cut(LogPosition position, Then<Status> then) {
  begin(Task::kChangingLog);
  context_.disk.cut(position, [this, then = std::move(then)](const Status& status) {
    task_ = Task::kNone;
    log_.reset(context_.disk.history(), log_.time());
    if (applied_ > log_.end()) {
      reload(then);
    } else {
      set_applied(applied_);
      then(status);
    }
  });
}

void LocalData::reload(Then<Status> then) {
  load([this, expected = log_.end(), then = std::move(then)](Result<LoadReport> report) {
    if (report && log_.end() != expected) report = failure("the log changed on disk");
    if (!report) mark_damaged(report.error());
    then(report ? Status() : std::unexpected(report.error()));
  });
}

void LocalData::install(const SnapshotStart& snapshot, Then<Status> then) {
  begin(Task::kChangingLog);
  context_.disk.install_incoming([this, snapshot, then = std::move(then)](const Status& status) {
    task_ = Task::kNone;
    LogHistory history = context_.disk.history();
    if (!status && history == log_.history()) return then(status);
    log_.reset(std::move(history), snapshot.time);
    set_applied(snapshot.position.offset);
    if (!status) {
      mark_damaged(status.error());
      return then(status);
    }
    damage_.reset();
    begin(Task::kLoading);
    context_.engine.load_installed([this](const Status& outcome) {
      task_ = Task::kNone;
      if (!outcome) mark_damaged(outcome.error());
    });
    then(status);
  });
}

void LocalData::lead(Epoch epoch) {
  EBB_CHECK(caught_up() && !writing_);
  begin(Task::kChangingRole);
  writing_ = true;
  context_.engine.lead(epoch, [this] { task_ = Task::kNone; });
}

void LocalData::stop_leading() {
  begin(Task::kChangingRole);
  context_.engine.stop_leading([this](const Status& intact) {
    task_ = Task::kNone;
    writing_ = false;
    set_applied(log_.end());
    if (intact) return;
    context_.warn("Loading the data again: {}", intact.error().message);
    reload([](const Status& /*already_marked_as_damage*/) {});
  });
}

void LocalData::advance(bool awaited) {
  const Offset limit = log_.committed();
  if (writing_ || !idle() || !usable() || limit <= applied_) return;
  const bool is_long = limit - applied_ >= kBytesPerApply / 4;
  if (!awaited && !is_long && !context_.due(next_run_at_)) return;
  Batches batches;
  while (reader_->position() - applied_ < kBytesPerApply) {
    BatchPtr batch = reader_->next(limit);
    if (!batch) break;
    batches.push_back(std::move(batch));
  }
  if (reader_->failure()) return mark_damaged(*reader_->failure());
  if (batches.empty()) return;
  next_run_at_ = context_.now() + kRunInterval;
  begin(Task::kApplying);
  context_.engine.apply(std::move(batches), [this](const Status& status) {
    task_ = Task::kNone;
    applied_ = reader_->position();
    if (!status) mark_damaged(status.error());
  });
}

}  // namespace ebb::replication
