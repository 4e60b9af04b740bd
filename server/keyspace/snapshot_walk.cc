#include "server/keyspace/snapshot_walk.h"

#include <algorithm>
#include <utility>

#include "persistence/common/check.h"
#include "server/base/prefetch.h"
#include "server/keyspace/snapshot_channel.h"
#include "server/keyspace/value.h"

namespace ebb {
namespace {

// Copying a value up to this size takes a fraction of a millisecond. Larger ones are pinned.
constexpr size_t kLargestCopiedValue = size_t{256} << 10;
constexpr size_t kBufferBytes = size_t{256} << 10;
constexpr size_t kBufferSlack = size_t{16} << 10;
// The walk leaves the rest of the queue to the entries that commands are about to change.
constexpr size_t kWalkQueueBytes = size_t{2} << 20;
constexpr size_t kSmallestQueueLimit = size_t{8} << 20;
constexpr size_t kQueueShareOfData = 32;
constexpr size_t kEntriesPerStep = 16;
constexpr size_t kStepsPerSlice = 128;

}  // namespace

SnapshotWalk::SnapshotWalk(Keyspace& keyspace, SnapshotChannel& channel)
    : keyspace_(keyspace),
      channel_(channel),
      databases_(keyspace.databases_),
      queue_limit_(std::max(kSmallestQueueLimit, keyspace.memory_bytes() / kQueueShareOfData)) {
  EBB_CHECK(keyspace.snapshot_ == nullptr);
  keyspace.snapshot_ = this;
  keyspace.snapshot_mark_ = !keyspace.snapshot_mark_;
  for (uint32_t number = 0; number < databases_.size(); ++number) {
    databases_[number]->number_in_snapshot = number;
  }
}

SnapshotWalk::~SnapshotWalk() {
  keyspace_.snapshot_ = nullptr;
  for (Entry* const entry : removed_) Entry::destroy(entry);
  for (auto& database : databases_) keyspace_.dispose(std::move(database));
}

bool SnapshotWalk::advance() {
  unpin_finished();
  if (next_database_ == databases_.size() || channel_.queued_bytes() >= kWalkQueueBytes) {
    return false;
  }
  const size_t slice_end = bytes_sent_ + kBufferBytes;
  std::vector<Entry*> entries;
  for (size_t step = 0; step < kStepsPerSlice && bytes_sent_ < slice_end; ++step) {
    const Database& database = *databases_[next_database_];
    entries.clear();
    cursor_ = database.table().scan(cursor_, kEntriesPerStep, [&entries](Entry* entry) {
      prefetch_small_block(entry);
      entries.push_back(entry);
    });
    for (Entry* const entry : entries) {
      if (entry->snapshot_mark != keyspace_.snapshot_mark_) send(database, entry);
    }
    if (cursor_ == 0 && ++next_database_ == databases_.size()) {
      send_buffer();
      channel_.finish();
      return false;
    }
  }
  return true;
}

bool SnapshotWalk::done() const {
  return next_database_ == databases_.size() && pinned_count_ == 0;
}

// While a large value is being written nothing else can be, so the queue may grow by what a copy
// of that value would have cost.
bool SnapshotWalk::congested() const {
  return next_database_ < databases_.size() &&
         channel_.queued_bytes() > queue_limit_ + channel_.bytes_being_written();
}

bool SnapshotWalk::holds(uint32_t database, std::string_view key) {
  const Database& keys = keyspace_.database(database);
  Entry* const entry = keys.table().find(key);
  if (entry == nullptr) return false;
  if (entry->snapshot_mark != keyspace_.snapshot_mark_) send(keys, entry);
  if (entry->pinned) channel_.prioritise(entry);
  return entry->pinned;
}

void SnapshotWalk::preserve(const Database& database, Entry* entry) {
  if (entry->snapshot_mark != keyspace_.snapshot_mark_) send(database, entry);
  if (!entry->pinned) return;
  channel_.wait_until_written(entry);
  unpin_finished();
}

bool SnapshotWalk::keep_removed(const Database& database, Entry* entry) {
  if (entry->snapshot_mark != keyspace_.snapshot_mark_) send(database, entry);
  if (!entry->pinned) return false;
  removed_.insert(entry);
  channel_.prioritise(entry);  // `maxmemory` no longer counts it, so it must go soon
  return true;
}

void SnapshotWalk::send(const Database& database, Entry* entry) {
  entry->snapshot_mark = keyspace_.snapshot_mark_;
  if (channel_.closed()) return;
  if (!entry->is_inline() && entry->memory_bytes() > kLargestCopiedValue) {
    entry->pinned = true;
    ++pinned_count_;
    return channel_.send_pinned(entry, database.number_in_snapshot);
  }
  if (!buffer_) buffer_ = std::make_unique<EntryBuffer>(kBufferBytes);
  const size_t size_before = buffer_->size();
  EBB_CHECK(write_entry(*entry, database.number_in_snapshot, *buffer_).has_value());
  bytes_sent_ += buffer_->size() - size_before;
  if (buffer_->size() >= kBufferBytes - kBufferSlack) send_buffer();
}

void SnapshotWalk::send_buffer() {
  if (buffer_) channel_.send(std::move(buffer_));
}

void SnapshotWalk::unpin_finished() {
  for (Entry* const entry : channel_.take_finished()) {
    entry->pinned = false;
    --pinned_count_;
    // The entry is now marked and unpinned, so `dispose` ignores which database it is given.
    if (removed_.erase(entry) > 0) keyspace_.dispose(*databases_.front(), entry);
  }
}

}  // namespace ebb
