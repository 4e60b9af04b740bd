#include "replication/runtime/spill.h"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <utility>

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

Status Spill::add(BatchPtr batch) {
  if (batch->offset != end_ || file_size_ >= max_bytes_) clear();
  end_ = batch->end().offset;
  pending_.push_back(std::move(batch));
  if (end_ - pending_.front()->offset < kSegmentBytes) return {};
  Status written = write_pending();
  if (!written) clear();
  return written;
}

Status Spill::write_pending() {
  if (!file_) {
    file_ = EBB_TRY(files_.open(path_, OpenMode::kCreate));
    EBB_TRY(files_.remove(path_));
  }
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

Result<Batches> Spill::read(Offset from) {
  Batches batches = pending_;
  if (from < (pending_.empty() ? end_ : pending_.front()->offset)) {
    const auto after = std::ranges::upper_bound(segments_, from, {}, &Segment::start);
    if (after == segments_.begin()) return Batches();
    batches = EBB_TRY(read_segment(*std::prev(after)));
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
  if (size != segment.size || !rest.empty()) return failure("{} is damaged", path_);
  return batches;
}

void Spill::clear() {
  file_ = nullptr;
  file_size_ = 0;
  segments_.clear();
  pending_.clear();
  end_ = {};
}

}  // namespace ebb::replication
