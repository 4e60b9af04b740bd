#include "tests/simulation/disk_model.h"

#include <algorithm>
#include <utility>

namespace ebb::simulation {
namespace {

using namespace std::chrono_literals;

constexpr size_t kChunkBytes = 64;
constexpr size_t kBatchesPerRead = 4;

replication::Batches batches_from(const replication::Batches& all, Offset from) {
  const auto first = std::ranges::find(all, from, [](const BatchPtr& one) { return one->offset; });
  return {first, first + std::min<ptrdiff_t>(all.end() - first, kBatchesPerRead)};
}

}  // namespace

LogHistory Folder::history() const {
  LogHistory history = base;
  for (const BatchPtr& batch : batches) history.extend(*batch);
  return history;
}

void Folder::truncate(Offset end) {
  while (!batches.empty() && batches.back()->end().offset > end) batches.pop_back();
  synced = std::min(synced, end);
}

void DiskModel::when_free(std::function<void()> work) {
  const Time usual = actor_.timeline().between(20us, drive_.longest_delay);
  const Time delay = drive_.hung ? 100ms : drive_.slow ? 700ms : usual;
  actor_.after(delay, [this, work = std::move(work)]() mutable {
    if (drive_.hung) return when_free(std::move(work));
    actor_.step(std::move(work));
  });
}

void DiskModel::in_order(std::function<void()> work) {
  ordered_.push_back(std::move(work));
  when_free([this] { run_next_in_order(); });
}

void DiskModel::run_next_in_order() {
  const std::function<void()> work = std::move(ordered_.front());
  ordered_.pop_front();
  work();
}

Status DiskModel::room() const {
  return drive_.full ? failure("no space left on device") : Status();
}

void DiskModel::reopen() {
  history_ = drive_.folder.history();
  drive_.folder.synced = written();
  queue_.clear();
  committed_ = {};
}

LoadReport DiskModel::load() {
  write_queue();
  reopen();
  return {.history = history_,
          .whole = std::exchange(drive_.folder.whole, drive_.fsync_always),
          .whole_in_this_boot = std::exchange(drive_.folder.same_boot, true)};
}

void DiskModel::close() {
  if (drive_.full || drive_.hung || !state_) return;
  write_queue();
  drive_.folder.synced = written();
  drive_.folder.whole = true;
}

void DiskModel::rewrite() {
  if (drive_.full || drive_.hung || !state_ || !history_.contains(*state_)) return;
  if (state_->offset > std::min(committed_, written()) || state_->offset < installed().offset)
    return;
  Folder& folder = drive_.folder;
  folder.base = history_;
  folder.base.cut(state_->offset);
  std::erase_if(folder.batches,
                [&](const BatchPtr& batch) { return batch->offset < state_->offset; });
  folder.synced = std::max(folder.synced, state_->offset);
}

void DiskModel::append(BatchPtr batch) {
  oracle_.check_succession(history_.end(), batch);
  history_.extend(*batch);
  queue_.push_back(std::move(batch));
  write_soon();
}

void DiskModel::write_soon() {
  if (std::exchange(writing_, true)) return;
  when_free([this] {
    write_queue();
    writing_ = failing_;
    if (failing_) {
      actor_.after(100ms, [this] {
        writing_ = false;
        write_soon();
      });
    } else if (drive_.fsync_always || actor_.timeline().chance(10)) {
      when_free([this, end = written(), history = history_] {
        if (history_.contains(history.position_at(end).value())) {
          drive_.folder.synced = std::max(drive_.folder.synced, std::min(end, written()));
        }
      });
    }
  });
}

void DiskModel::write_queue() {
  const bool failed_before = failing_;
  failing_ = drive_.full && (failed_before || !queue_.empty());
  if (failing_ && (failed_before || !drive_.reserves_room)) return;
  drive_.folder.batches.insert(drive_.folder.batches.end(), queue_.begin(), queue_.end());
  queue_.clear();
}

LogProgress DiskModel::progress() const {
  LogProgress progress{.written = written(), .synced = drive_.folder.synced};
  progress.stored = drive_.fsync_always ? progress.synced : progress.written;
  if (failing_) progress.failure = "disk full";
  return progress;
}

void DiskModel::cut(LogPosition position, Then<Status> then) {
  in_order([this, position, then] {
    require(history_.contains(position), "a cut is not at a position of the log");
    write_queue();
    if (position.offset < installed().offset) return then(failure("the base is later"));
    if (position.offset > written()) return then(room());
    drive_.folder.truncate(position.offset);
    reopen();
    then({});
  });
}

void DiskModel::write_note(replication::Note note, Then<Status> then) {
  when_free([this, note = std::move(note), then] {
    const Status written = drive_.refuses_notes ? failure("permission denied") : room();
    if (written) drive_.folder.note = note;
    then(written);
  });
}

void DiskModel::read_log(Offset from, Then<Result<Batches>> then) {
  when_free([this, from, then] {
    Batches batches = batches_from(spill_, from);
    if (batches.empty()) batches = batches_from(drive_.folder.batches, from);
    if (batches.empty()) return then(failure("that part of the log is gone"));
    then(std::move(batches));
  });
}

void DiskModel::start_snapshot(replication::LinkId link,
                               Then<Result<replication::SnapshotStart>> then) {
  outgoing_[link];
  when_free([this, link, then] {
    if (!outgoing_.contains(link) || !state_ || !room()) return then(failure("no snapshot"));
    LogHistory history = history_;
    history.cut(state_->offset);
    require(history.end() == *state_, "a snapshot is taken of data that is not in the log");
    outgoing_[link] = history.to_string();
    then(replication::SnapshotStart{.position = *state_});
  });
}

void DiskModel::read_snapshot(replication::LinkId link, Then<Result<std::string>> then) {
  std::string& rest = outgoing_.at(link);
  when_free([chunk = rest.substr(0, kChunkBytes), then] { then(chunk); });
  rest.erase(0, kChunkBytes);
}

void DiskModel::write_incoming(std::string bytes, Then<Status> then) {
  incoming_.bytes += bytes;
  in_order([this, then] { then(room()); });
}

void DiskModel::spool_incoming(BatchPtr batch, Then<Status> then) {
  incoming_.batches.push_back(std::move(batch));
  in_order([this, then] { then(room()); });
}

void DiskModel::install_incoming(Then<Status> then) {
  in_order([this, incoming = std::exchange(incoming_, {}), then] {
    if (!room()) return then(room());
    const Result<LogHistory> base = LogHistory::parse(incoming.bytes);
    require(base.has_value(), "a snapshot arrived garbled");
    LogPosition end = base->end();
    for (const BatchPtr& batch : incoming.batches) {
      oracle_.check_succession(std::exchange(end, batch->end()), batch);
    }
    drive_.folder.base = *base;
    drive_.folder.batches = incoming.batches;
    reopen();
    then({});
  });
}

}  // namespace ebb::simulation
