#include "replication/core/failover/record_keeper.h"

#include <algorithm>
#include <memory>
#include <utility>

namespace ebb::replication {
namespace {

// In timeouts.
constexpr int kCommitNoteInterval = 10;
constexpr int kWatchLag = 2;

constexpr Millis kRetryAfterFailure{100};

}  // namespace

RecordKeeper::RecordKeeper(Context& context, LocalLog& log, FitnessMonitor& monitor,
                           std::optional<Note> note)
    : context_(context),
      log_(log),
      monitor_(monitor),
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
  if ((report.whole || report.whole_in_this_boot) && !foreign_) predecessor_ = noted_.incarnation;
  predecessor_unproven_ = !report.whole;
  if (history.contains(noted_.committed) || history.end().epoch == noted_.committed.epoch) {
    log_.commit(noted_.committed.offset);
  }
}

uint64_t RecordKeeper::noted_version() const {
  return noted_.record && record_->descends_from(*noted_.record) ? noted_.record->version : 0;
}

void RecordKeeper::allow_overwrite() {
  log_.forget_commits();
  predecessor_ = 0;
}

void RecordKeeper::offer(const RecordPtr& record) {
  if (!record || (record_ && !record->supersedes(*record_))) return;
  if (record_ && record->group_id == record_->group_id &&
      record->forced_version > record_->version &&
      record->primary.incarnation != context_.self.incarnation && !foreign_) {
    context_.warn("An operator has forced a choice of primary; its log replaces this node's");
    allow_overwrite();
  }
  if (record_ && record->forced_version > record_->version) displaces_older_group_ = false;
  Record taken = *record;
  if (record_ && record_->group_id == taken.group_id) taken.inherit_failovers(*record_);
  record_ = std::make_shared<const Record>(std::move(taken));
}

void RecordKeeper::hear(const Report& report, const LocalData& data) {
  if (!record_ || !report.record) return;
  // A replica that is cut off from etcd must still learn of changes to the set. The primary is the
  // process that this node's etcd named, and a record that lists this process came from that etcd.
  if (report.sender == record_->primary && report.record->epoch == record_->epoch &&
      report.record->lists(context_.self.incarnation)) {
    offer(report.record);
  }

  // Empty nodes found a second group if etcd has lost the record of the first. They must not take
  // writes then, which would have to be dropped to get the data back.
  const bool same_etcd = report.protocol == kFirstProtocol ||
                         std::ranges::count(record_->stamps, report.etcd_stamp) > 0;
  if (same_etcd && report.record->group_id != record_->group_id && report.holds_writes &&
      !report.foreign && !log_.holds_writes() && !data.writing() &&
      !record_->supersedes(*report.record)) {
    displaces_older_group_ = true;
  }
}

void RecordKeeper::observe(const Stored& stored) {
  observed_ = stored;
  if (ready_) offer(stored.record);
}

bool RecordKeeper::etcd_agrees() const {
  if (!observed_ || displaces_older_group_) return false;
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
  if (record_ == noted_.record && foreign_ == noted_.foreign && !commit_due && !note_failed_)
    return;

  noting_ = true;
  commit_noted_at_ = context_.now();
  Note note = present_note();
  monitor_.note_started();
  context_.disk.write_note(note, [this, note](const Status& status) {
    noting_ = false;
    note_failed_ = !status;
    monitor_.note_finished(status);
    if (status) {
      noted_ = note;
    } else {
      note_allowed_at_ = context_.now() + kRetryAfterFailure;
    }
  });
}

}  // namespace ebb::replication
