#include "persistence/aof/aof_log.h"

#include <algorithm>
#include <utility>

namespace ebb {
namespace {

constexpr size_t kBridgeStep = 1 << 20;

// The last part that starts at or before `offset`, or else the end.
auto part_holding(std::vector<AofPart>& parts, Offset offset) {
  auto found = parts.end();
  for (auto part = parts.begin(); part != parts.end(); ++part) {
    if (part->segment && part->segment->start() <= offset) found = part;
  }
  return found;
}

}  // namespace

AofLog::AofLog(AofFolder& folder, std::vector<AofPart> parts, bool listed)
    : folder_(folder), listed_(listed), parts_(std::move(parts)) {}

Result<AofPart> AofLog::make_increment(AofFolder& folder, Offset start) {
  const TemporaryPtr temporary = EBB_TRY(folder.make_temporary());
  return AofPart{folder.next_increment(), temporary,
                 std::make_shared<Segment>(temporary->file(), start)};
}

std::vector<AofPart> AofLog::parts() const {
  const std::lock_guard lock(parts_mutex_);
  return parts_;
}

std::shared_ptr<Segment> AofLog::active() const {
  const std::lock_guard lock(parts_mutex_);
  return parts_.back().segment;
}

Offset AofLog::first_offset() const {
  const std::lock_guard lock(parts_mutex_);
  return std::ranges::find_if(parts_, [](const AofPart& part) { return part.segment != nullptr; })
      ->segment->start();
}

uint64_t AofLog::size() const {
  const std::lock_guard lock(parts_mutex_);
  uint64_t total = 0;
  for (const AofPart& part : parts_) total += part.size();
  return total;
}

Result<std::vector<BatchPtr>> AofLog::read(Offset from, size_t max_bytes) const {
  std::vector<AofPart> current = parts();
  const auto part = part_holding(current, from);
  if (part == current.end()) return failure("offset {} is from before the AOF's base", from.bytes);
  return part->segment->read(from, max_bytes);
}

Status AofLog::change_to(std::vector<AofPart> parts, bool listed) {
  if (listed) {
    if (const Status published = folder_.publish(parts); !published) {
      if (listed_) unsettle();
      return published;
    }
  }
  listed_ = listed;
  const std::lock_guard lock(parts_mutex_);
  parts_.swap(parts);  // so that files are closed after the lock is released
  return {};
}

Status AofLog::rotate() {
  const std::lock_guard lock(change_mutex_);
  const std::shared_ptr<Segment> closing = active();
  if (closing->size() == 0) return {};
  std::vector<AofPart> next = parts();
  next.push_back(EBB_TRY(make_increment(folder_, closing->end())));
  EBB_TRY(change_to(std::move(next), listed_));
  std::ignore = closing->trim();  // only gives back reserved space
  return {};
}

Result<AofPart> AofLog::make_bridge(Offset from) const {
  const Offset until = active()->start();
  if (from == until) return AofPart{};
  const TemporaryPtr temporary = EBB_TRY(folder_.make_temporary());
  const auto bridge = std::make_shared<Segment>(temporary->file(), from);
  while (bridge->end() < until) {
    const std::vector<BatchPtr> batches = EBB_TRY(read(bridge->end(), kBridgeStep));
    if (batches.empty()) return failure("the log was cut during the rewrite");
    EBB_TRY(bridge->append(batches));
  }
  EBB_TRY(bridge->sync());
  return AofPart{.unnamed = temporary, .segment = bridge};
}

Status AofLog::rebase(TemporaryPtr snapshot, AofPart bridge) {
  const uint64_t snapshot_size = EBB_TRY(snapshot->file()->size());
  // This copy keeps the old files open until the lock is released, because closing a deleted file
  // is slow.
  const std::vector<AofPart> old = parts();
  const std::lock_guard lock(change_mutex_);
  std::vector<AofPart> next{{folder_.next_base(), std::move(snapshot), nullptr, snapshot_size}};
  const AofPart last = parts().back();
  if (bridge.segment) {
    bridge.entry = folder_.bridge(next.front().entry, last.entry);
    next.push_back(std::move(bridge));
  }
  next.push_back(last);
  EBB_TRY(change_to(std::move(next), true));
  folder_.remove_others(parts());
  return {};
}

Status AofLog::cut(Offset offset) {
  const std::lock_guard lock(change_mutex_);
  std::vector<AofPart> next = parts();
  const auto part = part_holding(next, offset);
  if (part == next.end()) {
    return failure("cannot cut the log at offset {}: the AOF's base is later", offset.bytes);
  }
  EBB_TRY(part->segment->cut(offset));
  manifest_stale_ = manifest_stale_ || part + 1 != next.end();
  next.erase(part + 1, next.end());
  unsettled_ = true;
  const std::lock_guard parts_lock(parts_mutex_);
  parts_.swap(next);
  return {};
}

Status AofLog::settle() {
  const std::lock_guard lock(change_mutex_);
  // The manifest goes first: a file may be shortened only once it is the last.
  if (manifest_stale_) {
    EBB_TRY(change_to(parts(), listed_));
    manifest_stale_ = false;
  }
  EBB_TRY(active()->trim());
  EBB_TRY(active()->sync());
  if (listed_) folder_.remove_others(parts());
  unsettled_ = false;
  return {};
}

}  // namespace ebb
