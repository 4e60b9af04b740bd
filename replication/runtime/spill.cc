#include "replication/runtime/spill.h"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <utility>

#include "persistence/common/logging.h"

namespace ebb::replication {
namespace {

constexpr uint64_t kSegmentBytes = 1 << 20;

// Only this process reads the file, so the header is stored as it lies in memory.
struct SpilledHeader {
  Epoch epoch;
  Offset offset;
  UnixTime time;
  uint64_t size;
};

}  // namespace

void Spill::add(BatchPtr batch) {
  if (end_ != Offset{} && batch->offset != end_) give_up("the disk does not keep up with it");
  if (file_size_ >= max_bytes_) give_up(fmt::format("it has reached {} MB", max_bytes_ >> 20));
  end_ = batch->end().offset;
  pending_.push_back(std::move(batch));
  if (end_ - pending_.front()->offset < kSegmentBytes) return;
  if (const Status written = write_pending(); !written) give_up(written.error().message);
}

void Spill::give_up(std::string cause) {
  if (!loss_) {
    log_warning(
        "Dropping the log that is kept in {} for a replica that is behind, which may then need a "
        "full sync: {}",
        folder_, cause);
  }
  clear();
  loss_ = std::move(cause);
}

Status Spill::write_pending() {
  if (!file_) file_ = EBB_TRY(make_file_());
  std::string bytes;
  for (const BatchPtr& batch : pending_) {
    const SpilledHeader header{batch->epoch, batch->offset, batch->time, batch->payload.size()};
    bytes.append(reinterpret_cast<const char*>(&header), sizeof header);
    batch->payload.append_to(bytes);
  }
  EBB_TRY(file_->write(file_size_, bytes));
  segments_.push_back({pending_.front()->offset, file_size_, bytes.size()});
  file_size_ += bytes.size();
  pending_.clear();
  return {};
}

Batches Spill::read(Offset from) {
  Batches batches = pending_;
  if (from < (pending_.empty() ? end_ : pending_.front()->offset)) {
    const auto after = std::ranges::upper_bound(segments_, from, {}, &Segment::start);
    if (after == segments_.begin()) return {};
    Result<Batches> stored = read_segment(*std::prev(after));
    if (!stored) {
      give_up(std::move(stored.error().message));
      return {};
    }
    batches = *std::move(stored);
  }
  const auto first =
      std::ranges::find_if(batches, [&](const BatchPtr& batch) { return batch->offset == from; });
  batches.erase(batches.begin(), first);
  return batches;
}

Result<Batches> Spill::read_segment(const Segment& segment) {
  std::string bytes(segment.size, '\0');
  const size_t size = EBB_TRY(file_->read(segment.position, bytes));
  Batches batches;
  std::string_view rest = bytes;
  while (rest.size() > sizeof(SpilledHeader)) {
    SpilledHeader header{};
    std::memcpy(static_cast<void*>(&header), rest.data(), sizeof header);
    rest.remove_prefix(sizeof header);
    if (header.size > rest.size()) break;
    batches.push_back(std::make_shared<const Batch>(header.epoch, header.offset, header.time,
                                                    std::string(rest.substr(0, header.size))));
    rest.remove_prefix(header.size);
  }
  if (size != segment.size || !rest.empty()) return failure("its file is damaged");
  return batches;
}

void Spill::clear() {
  file_ = nullptr;
  file_size_ = 0;
  segments_.clear();
  pending_.clear();
  end_ = {};
  loss_.reset();
}

}  // namespace ebb::replication
