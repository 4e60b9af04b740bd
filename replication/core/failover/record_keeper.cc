#include "replication/core/failover/record_keeper.h"

#include <utility>

namespace ebb::replication {
namespace {

// In timeouts.
constexpr int kCommitNoteInterval = 10;
constexpr int kWatchLag = 2;

constexpr Millis kRetryAfterFailure{100};

}  // namespace

RecordKeeper::RecordKeeper(Context& context, LocalLog& log, std::optional<Note> note)
    : context_(context),
      log_(log),
      noted_(std::move(note).value_or(Note{})),
      record_(noted_.record) {}

void RecordKeeper::start(LocalData& data, Then<Status> then) {
  agreed_at_ = context_.now();
  auto load = [this, &data, then = std::move(then)](const Status& claimed) {
    if (!claimed) return then(claimed);
    data.load([this, then](const Result<LoadReport>& report) {
      if (!report) return then(std::unexpected(report.error()));
      restore_knowledge(*report);
      noted_ = present_note();
      context_.disk.write_note(noted_, [this, then](const Status& status) {
        ready_ = status.has_value();
        then(status);
      });
    });
  };
  if (noted_.incarnation == 0) return load({});
  // A load may repair the log and leave it looking whole, so the folder must stop naming the last
  // process before that.
  Note claim = noted_;
  claim.incarnation = context_.self.incarnation;
  context_.disk.write_note(std::move(claim), std::move(load));
}

void RecordKeeper::restore_knowledge(const LoadReport& report) {
  const LogHistory& history = log_.history();
  if (noted_.incarnation == 0 || report.imported) {
    foreign_ = log_.holds_writes();
    log_.commit(log_.end());
    return;
  }
  foreign_ = noted_.foreign;
  if (report.whole && !foreign_) predecessor_ = noted_.incarnation;
  if (history.contains(noted_.committed) || history.end().epoch == noted_.committed.epoch) {
    log_.commit(noted_.committed.offset);
  }
}

uint64_t RecordKeeper::noted_version() const {
  return noted_.record && record_->descends_from(*noted_.record) ? noted_.record->version : 0;
}

void RecordKeeper::renounce_log() {
  log_.forget_commits();
  predecessor_ = 0;
}

void RecordKeeper::offer(const RecordPtr& record) {
  if (!record || (record_ && !record->supersedes(*record_))) return;
  if (record_ && record->group_id == record_->group_id &&
      record->forced_version > record_->version &&
      record->primary.incarnation != context_.self.incarnation && !foreign_) {
    context_.warn("An operator has forced a choice of primary; its log replaces this node's");
    renounce_log();
  }
  record_ = record;
}

void RecordKeeper::observe(const Stored& stored) {
  observed_ = stored;
  if (ready_) offer(stored.record);
}

bool RecordKeeper::etcd_agrees() const {
  if (!observed_) return false;
  if (!record_) return observed_->revision == 0;
  return observed_->record && observed_->record->stamp() == record_->stamp();
}

bool RecordKeeper::lost() const {
  if (!observed_ || etcd_agrees() || !context_.registry->reachable()) return false;
  return !record_ || context_.now() >= agreed_at_ + record_->timeout * kWatchLag;
}

void RecordKeeper::swap(const RecordPtr& record, Then<bool> then) {
  swapping_ = true;
  context_.registry->swap(
      *observed_, record,
      [this, record, then = std::move(then)](const std::optional<Stored>& stored) {
        swapping_ = false;
        if (stored) {
          observe(*stored);
        } else {
          swap_allowed_at_ = context_.now() + record->heartbeat_interval();
        }
        if (then) then(record_ && record_->descends_from(*record));
      });
}

Note RecordKeeper::present_note() const {
  return {.incarnation = context_.self.incarnation,
          .record = record_,
          .committed = log_.history().position_at(log_.committed()).value_or(LogPosition{}),
          .foreign = foreign_};
}

void RecordKeeper::advance() {
  if (observed_) offer(observed_->record);
  if (etcd_agrees() || !context_.registry->reachable()) agreed_at_ = context_.now();
  if (!record_ || noting_ || !context_.due(note_allowed_at_)) return;
  const bool commit_due =
      log_.committed() != noted_.committed.offset &&
      context_.now() >= commit_noted_at_ + record_->timeout * kCommitNoteInterval;
  if (record_ == noted_.record && foreign_ == noted_.foreign && !commit_due) return;

  noting_ = true;
  commit_noted_at_ = context_.now();
  Note note = present_note();
  context_.disk.write_note(note, [this, note](const Status& status) {
    noting_ = false;
    if (status) {
      noted_ = note;
    } else {
      note_allowed_at_ = context_.now() + kRetryAfterFailure;
    }
  });
}

}  // namespace ebb::replication
