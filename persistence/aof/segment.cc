#include "persistence/aof/segment.h"

#include <algorithm>
#include <utility>

#include "persistence/aof/annotation.h"
#include "persistence/aof/aof_reader.h"
#include "persistence/common/errors.h"

namespace ebb {
namespace {

constexpr uint64_t kIndexStep = 64 << 10;
constexpr size_t kGatheredBytes = 256 << 10;
constexpr uint64_t kLeastReserve = 512 << 10;

}  // namespace

Segment::Segment(FilePtr file, Offset start, uint64_t position)
    : file_(std::move(file)),
      start_(start),
      index_{{start, position}},
      end_{start, position},
      synced_(end_) {}

Offset Segment::end() const {
  const std::lock_guard lock(mutex_);
  return end_.offset;
}

uint64_t Segment::size() const {
  const std::lock_guard lock(mutex_);
  return end_.position;
}

void Segment::found(const Batch& batch, uint64_t position) {
  const std::lock_guard lock(mutex_);
  advance(batch, position);
}

void Segment::advance(const Batch& batch, uint64_t position) {
  end_ = {batch.end().offset, position};
  if (position - index_.back().position >= kIndexStep) index_.push_back(end_);
}

Status Segment::append(std::span<const BatchPtr> batches) {
  uint64_t position = size();
  const auto write = [&](std::string_view bytes) -> Status {
    EBB_TRY(file_->write(position, bytes));
    position += bytes.size();
    return {};
  };
  std::vector<uint64_t> ends;
  ends.reserve(batches.size());
  buffer_.clear();
  for (const BatchPtr& batch : batches) {
    Annotation::of(*batch).append_to(buffer_);
    for (const std::string_view piece : batch->payload.pieces()) {
      if (buffer_.size() + piece.size() <= kGatheredBytes) {
        buffer_ += piece;
      } else {
        EBB_TRY(write(buffer_));
        buffer_.clear();
        EBB_TRY(write(piece));
      }
    }
    ends.push_back(position + buffer_.size());
  }
  EBB_TRY(write(buffer_));

  const std::lock_guard lock(mutex_);
  for (size_t index = 0; index < batches.size(); ++index) advance(*batches[index], ends[index]);
  return {};
}

Status Segment::reserve() {
  const uint64_t position = size();
  if (reserved_ < position + kLeastReserve) {
    EBB_TRY(file_->reserve(position, 2 * kLeastReserve));
    reserved_ = position + 2 * kLeastReserve;
  }
  return {};
}

Status Segment::sync() {
  std::unique_lock lock(mutex_);
  const Place target = end_;
  lock.unlock();
  if (sync_failed_) EBB_TRY(write_again(synced_, target));
  sync_failed_ = true;
  EBB_TRY(file_->sync());
  sync_failed_ = false;
  synced_ = target;
  return {};
}

Status Segment::write_again(Place from, Place to) {
  ByteReader input(*file_, from.position, to.position);
  AofReader reader(input);
  for (Place place = from; place.position < to.position;) {
    const Result<AofRecord> record = reader.next();
    if (!record && !is_damage(record.error())) return std::unexpected(record.error());
    const BatchPtr* batch = record ? std::get_if<BatchPtr>(&*record) : nullptr;
    if (batch == nullptr || (*batch)->offset != place.offset) {
      return damaged(
          "the system lost part of the AOF when an fsync failed. In a group, wait until another "
          "node is the primary, then start this one again on an empty folder. Otherwise, set "
          "appendonly to no and then to yes, which writes a new AOF from memory");
    }
    std::string annotation;
    Annotation::of(**batch).append_to(annotation);
    EBB_TRY(file_->write(place.position, annotation));
    EBB_TRY(file_->write(place.position + annotation.size(), (*batch)->payload.text()));
    place = {(*batch)->end().offset, reader.whole()};
  }
  return {};
}

Status Segment::scan(Offset from, const Visitor& visit) const {
  std::unique_lock lock(mutex_);
  const Place end = end_;
  if (from < start_ || from > end.offset) {
    return failure("offset {} is not in the log's files", from.bytes);
  }
  Place place = *std::prev(std::ranges::upper_bound(index_, from, {}, &Place::offset));
  lock.unlock();

  ByteReader input(*file_, place.position, end.position);
  AofReader reader(input);
  while (from < end.offset && place.offset < end.offset) {
    AofRecord record = EBB_TRY(reader.next());
    BatchPtr* batch = std::get_if<BatchPtr>(&record);
    if (batch == nullptr || (*batch)->offset != place.offset) {
      return damaged("the batch at offset {} is missing from its file", place.offset.bytes);
    }
    const Place next{(*batch)->end().offset, reader.whole()};
    if (place.offset < from && next.offset > from) {
      return failure("no batch starts at offset {}", from.bytes);
    }
    if (place.offset >= from && !visit(std::move(*batch), place.position)) break;
    place = next;
  }
  return {};
}

Result<std::vector<BatchPtr>> Segment::read(Offset from, size_t max_bytes) const {
  std::vector<BatchPtr> batches;
  EBB_TRY(scan(from, [&](BatchPtr batch, uint64_t /*position*/) {
    batches.push_back(std::move(batch));
    return batches.back()->end().offset - from < max_bytes;
  }));
  return batches;
}

Status Segment::cut(Offset offset) {
  Place place{offset, size()};
  EBB_TRY(scan(offset, [&](const BatchPtr& /*batch*/, uint64_t position) {
    place.position = position;
    return false;
  }));
  const std::lock_guard lock(mutex_);
  std::erase_if(index_, [&](const Place& indexed) { return indexed.offset > offset; });
  end_ = place;
  if (synced_.offset > offset) synced_ = place;
  return {};
}

Status Segment::trim() {
  reserved_ = 0;
  return file_->truncate(size());
}

}  // namespace ebb
