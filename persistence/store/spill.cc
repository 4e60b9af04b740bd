#include "persistence/store/spill.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/errors.h"

namespace ebb {

OutgoingSpill::OutgoingSpill(FilePtr file, RdbWriter::Parameters options)
    : file_(std::move(file)), options_(std::move(options)) {}

Status OutgoingSpill::produce(SnapshotSource& source, std::stop_token stop) {
  Status outcome = write_snapshot(source, stop);
  update([&] { outcome_ = outcome; });
  return outcome;
}

Status OutgoingSpill::write_snapshot(SnapshotSource& source, const std::stop_token& stop) {
  const auto history_at = [this](const SnapshotPoint& point) {
    update([&] { point_ = point; });
    return options_.history_at(point);
  };
  RdbWriter writer(*file_,
                   {.compress = options_.compress,
                    .durable = false,
                    .history_at = history_at,
                    .on_written = [this](uint64_t size) { update([&] { size_ = size; }); }});
  EBB_TRY(source.produce(writer, stop));
  EBB_TRY(writer.finish());
  return {};
}

void OutgoingSpill::update(const std::function<void()>& change) {
  const std::lock_guard lock(mutex_);
  change();
  changed_.notify_all();
}

Status OutgoingSpill::wait(std::unique_lock<std::mutex>& lock, const std::stop_token& stop,
                           const std::function<bool()>& ready) {
  if (!changed_.wait(lock, stop, [&] { return outcome_ || ready(); })) {
    return cancelled("the full sync was stopped");
  }
  return outcome_.value_or(Status());
}

Result<SnapshotPoint> OutgoingSpill::point(std::stop_token stop) {
  std::unique_lock lock(mutex_);
  EBB_TRY(wait(lock, stop, [&] { return point_.has_value(); }));
  return *point_;
}

Result<std::string> OutgoingSpill::read(uint64_t position, size_t max_bytes, std::stop_token stop) {
  std::unique_lock lock(mutex_);
  EBB_TRY(wait(lock, stop, [&] { return size_ > position; }));
  const uint64_t available = size_ - std::min(size_, position);
  lock.unlock();
  std::string bytes(std::min<uint64_t>(available, max_bytes), '\0');
  bytes.resize(EBB_TRY(file_->read(position, bytes)));
  return bytes;
}

uint64_t OutgoingSpill::size() {
  const std::lock_guard lock(mutex_);
  return size_;
}

IncomingSpill::IncomingSpill(TemporaryPtr snapshot, TemporaryPtr batches, const Clock& clock,
                             LoadMeter& meter)
    : snapshot_(std::move(snapshot)), batches_(std::move(batches)), clock_(clock), meter_(meter) {}

Status IncomingSpill::write(std::string_view bytes) {
  constexpr uint64_t kWriteBehindStep = 8 << 20;
  EBB_TRY(snapshot_->file()->write(size_, bytes));
  size_ += bytes.size();
  check_.grown_to(size_);
  if (size_ - written_behind_ >= kWriteBehindStep) {
    snapshot_->file()->write_behind(written_behind_, size_ - written_behind_);
    written_behind_ = size_;
  }
  return {};
}

Status IncomingSpill::spool(const BatchPtr& batch) {
  const std::lock_guard lock(mutex_);
  if (!spool_) spool_ = std::make_shared<Segment>(batches_->file(), batch->offset);
  if (batch->offset != spool_->end() || batch->end().offset <= batch->offset) {
    return failure("the batch at offset {} does not follow offset {}", batch->offset.bytes,
                   spool_->end().bytes);
  }
  EBB_TRY(spool_->append({&batch, 1}));
  if (spooled_epochs_.empty() || spooled_epochs_.back().epoch != batch->epoch) {
    spooled_epochs_.push_back({batch->epoch, batch->offset});
  }
  return {};
}

Result<LogHistory> IncomingSpill::finish() {
  LogHistory history = EBB_TRY(check_.finish());
  EBB_TRY(snapshot_->file()->sync());

  const std::lock_guard lock(mutex_);
  const Offset end = history.end().offset;
  if (!spool_) spool_ = std::make_shared<Segment>(batches_->file(), end);
  if (spool_->start() != end) {
    return failure("the received snapshot stands at offset {}, but the log after it starts at {}",
                   end.bytes, spool_->start().bytes);
  }
  history_ = std::move(history);
  return *history_;
}

Status IncomingSpill::load(LoadTarget& target, std::stop_token stop) {
  const ReplayInput input{.kind = ReplayInput::Kind::kSnapshot,
                          .path = "the primary's snapshot",
                          .file = snapshot_->file(),
                          .size = size_};
  EBB_TRY(FolderLoader(target, clock_, meter_, std::move(stop)).load_snapshot({input}));
  return {};
}

Result<std::vector<BatchPtr>> IncomingSpill::read_spooled(Offset from, size_t max_bytes) {
  std::unique_lock lock(mutex_);
  EBB_CHECK(history_.has_value());
  const std::shared_ptr<Segment> spool = spool_;
  lock.unlock();
  return spool->read(from, max_bytes);
}

Result<IncomingSpill::Contents> IncomingSpill::seal() {
  const std::lock_guard lock(mutex_);
  EBB_CHECK(history_.has_value());
  std::vector<EpochStart> epochs = history_->epochs();
  for (const EpochStart& start : spooled_epochs_) {
    if (epochs.empty() || epochs.back().epoch != start.epoch) epochs.push_back(start);
  }
  if (epochs.size() > LogHistory::kMaxEpochs) {
    epochs.erase(epochs.begin(), epochs.end() - LogHistory::kMaxEpochs);
  }
  LogHistory history = EBB_TRY(LogHistory::from_parts(std::move(epochs), spool_->end()));
  EBB_TRY(spool_->trim());  // of what a failed `spool` left
  EBB_TRY(spool_->sync());
  return Contents{std::move(history),
                  {.unnamed = snapshot_, .fixed_size = size_},
                  {.unnamed = batches_, .segment = spool_}};
}

}  // namespace ebb
