#include "server/table/slot_table.h"

#include <algorithm>

#include "persistence/common/check.h"
#include "server/base/memory.h"
#include "server/base/prefetch.h"

namespace ebb {
namespace {

// A segment is rebuilt at most 70% full, grows at 85% and shrinks at 25%.
constexpr size_t kRebuiltPercent = 70;
constexpr size_t kFullPercent = 85;
constexpr size_t kSparsePercent = 25;
constexpr size_t kSplitCount = 800;
constexpr size_t kMergeCount = 300;  // for both halves together
constexpr size_t kFewestHomes = 8;
constexpr size_t kSpareSlots = 6;

}  // namespace

SlotTable::SlotTable(Rehash rehash, uint64_t seed) : directory_(1), rehash_(rehash), seed_(seed) {
  place(0, 0, {});
}

SlotTable::~SlotTable() {
  for (size_t index = 0; index < directory_.size(); index += span_of(directory_[index])) {
    release(directory_[index].slots);
  }
}

void SlotTable::insert(uint64_t hash, void* item) {
  EBB_CHECK(reinterpret_cast<uintptr_t>(item) >> kPointerBits == 0);
  for (;; grow(hash)) {
    TableSegment& segment = directory_[first_index_of(hash)];
    if (size_t{segment.count} * 100 >= segment.homes * kFullPercent) continue;
    const uint64_t tag = segment.tag_of(hash);
    Slot* const slot = segment.first_from(tag);
    Slot* gap = slot;
    while (*gap != kEmpty) ++gap;
    if (gap == segment.slots + segment.capacity() - 1) continue;
    std::copy_backward(slot, gap, gap + 1);
    *slot = make_slot(tag, item);
    ++segment.count;
    ++size_;
    return;
  }
}

void SlotTable::erase(uint64_t hash, const void* item) {
  const size_t index = first_index_of(hash);
  TableSegment& segment = directory_[index];
  Slot* slot = slot_of(hash, item);
  for (; slot[1] != kEmpty && segment.slots + segment.home_of(tag_in(slot[1])) <= slot; ++slot) {
    slot[0] = slot[1];
  }
  *slot = kEmpty;
  --segment.count;
  --size_;

  if (segment.count < kMergeCount / 2 && merge(index)) {
    while (merge(first_index_of(hash))) {
    }
  } else if (segment.homes > 4 * kFewestHomes &&
             size_t{segment.count} * 100 < segment.homes * kSparsePercent) {
    place(index, segment.depth, take_slots(index));
  }
}

void SlotTable::replace(uint64_t hash, const void* item, void* replacement) {
  Slot* const slot = slot_of(hash, item);
  *slot = make_slot(tag_in(*slot), replacement);
}

// Every slot is equally likely in each attempt, whatever the size and depth of its segment.
void* SlotTable::pick(Random& random) const {
  EBB_CHECK(size_ > 0);
  for (;;) {
    const size_t index = random.below(directory_.size());
    const TableSegment& segment = directory_[index];
    const size_t position = random.below(largest_capacity_);
    if (index % span_of(segment) == 0 && position < segment.capacity() &&
        segment.slots[position] != kEmpty) {
      return item_in(segment.slots[position]);
    }
  }
}

size_t SlotTable::first_index_of(uint64_t hash) const {
  const size_t index = index_of(hash);
  return index & ~(span_of(directory_[index]) - 1);
}

SlotTable::Slot* SlotTable::slot_of(uint64_t hash, const void* item) const {
  const TableSegment& segment = directory_[index_of(hash)];
  Slot* slot = segment.first_from(segment.tag_of(hash));
  for (; item_in(*slot) != item; ++slot) EBB_CHECK(*slot != kEmpty);
  return slot;
}

// Frees a segment's storage and returns its slots in order. The caller must then rebuild the
// segment with `place`.
std::vector<SlotTable::Slot> SlotTable::take_slots(size_t index) {
  const TableSegment& segment = directory_[index];
  std::vector<Slot> slots(segment.slots, segment.slots + segment.capacity());
  std::erase(slots, kEmpty);
  slot_bytes_ -= segment.capacity() * sizeof(Slot);
  release(segment.slots);
  return slots;
}

// Builds the segment whose first directory entry is `index`.
void SlotTable::place(size_t index, uint8_t depth, const std::vector<Slot>& sorted) {
  const size_t wanted = std::max(kFewestHomes, sorted.size() * 100 / kRebuiltPercent + 1);
  const size_t granted = allocation_size((wanted + 2 * kSpareSlots) * sizeof(Slot)) / sizeof(Slot);
  TableSegment segment{.homes = static_cast<uint16_t>(granted - 2 * kSpareSlots),
                       .count = static_cast<uint16_t>(sorted.size()),
                       .depth = depth};

  size_t end = 0;
  for (const Slot slot : sorted) end = std::max(end, segment.home_of(tag_in(slot))) + 1;
  segment.overflow = static_cast<uint16_t>(std::max(granted, end + kSpareSlots) - segment.homes);
  segment.slots = static_cast<Slot*>(allocate(segment.capacity() * sizeof(Slot)));
  std::fill_n(segment.slots, segment.capacity(), kEmpty);
  size_t next = 0;
  for (const Slot slot : sorted) {
    next = std::max(next, segment.home_of(tag_in(slot)));
    segment.slots[next++] = slot;
  }

  slot_bytes_ += segment.capacity() * sizeof(Slot);
  const auto capacity = static_cast<uint16_t>(segment.capacity());
  largest_capacity_ = depth == 0 ? capacity : std::max(largest_capacity_, capacity);
  std::fill_n(&directory_[index], span_of(segment), segment);
}

void SlotTable::grow(uint64_t hash) {
  const size_t index = first_index_of(hash);
  if (directory_[index].count >= kSplitCount) {
    split(hash);
  } else {
    place(index, directory_[index].depth, take_slots(index));
  }
}

void SlotTable::split(uint64_t hash) {
  const auto depth = static_cast<uint8_t>(directory_[index_of(hash)].depth + 1);
  if (depth > depth_) {
    EBB_CHECK(depth <= 32);
    std::vector<TableSegment> doubled(directory_.size() * 2);
    for (size_t index = 0; index < doubled.size(); ++index) doubled[index] = directory_[index / 2];
    directory_ = std::move(doubled);
    depth_ = depth;
    deepest_segments_ = 0;
  }
  if (depth == depth_) deepest_segments_ += 2;

  // A tag's top bit becomes part of the prefix, and the hash supplies a new bottom bit.
  const size_t index = first_index_of(hash);
  const std::vector<Slot> slots = take_slots(index);
  for (const Slot slot : slots) prefetch_small_block(item_in(slot));
  const TableSegment half{.depth = depth};
  std::vector<Slot> low;
  std::vector<Slot> high;
  for (const Slot slot : slots) {
    void* const item = item_in(slot);
    std::vector<Slot>& side = tag_in(slot) < kTagCount / 2 ? low : high;
    side.push_back(make_slot(half.tag_of(rehash_(item, seed_)), item));
    // Only items that shared a tag can be out of order.
    for (size_t at = side.size() - 1; at > 0 && side[at] < side[at - 1]; --at) {
      std::swap(side[at], side[at - 1]);
    }
  }
  place(index, depth, low);
  place(index + span_of(half), depth, high);
}

// Joins a segment with its sibling if both are nearly empty.
bool SlotTable::merge(size_t index) {
  const uint8_t depth = directory_[index].depth;
  if (depth == 0) return false;
  const size_t span = span_of(directory_[index]);
  const size_t low = index & ~span;
  const size_t high = index | span;
  if (directory_[low].depth != directory_[high].depth ||
      size_t{directory_[low].count} + directory_[high].count > kMergeCount) {
    return false;
  }

  std::vector<Slot> joined;
  for (const size_t side : {low, high}) {
    const uint64_t top_bit = side == high ? kTagCount / 2 : 0;
    for (const Slot slot : take_slots(side)) {
      joined.push_back(make_slot(top_bit | tag_in(slot) >> 1, item_in(slot)));
    }
  }
  place(low, static_cast<uint8_t>(depth - 1), joined);
  if (depth == depth_) deepest_segments_ -= 2;
  if (deepest_segments_ == 0) shrink_directory();
  return true;
}

void SlotTable::shrink_directory() {
  std::vector<TableSegment> halved(directory_.size() / 2);
  --depth_;
  for (size_t index = 0; index < halved.size(); ++index) {
    halved[index] = directory_[index * 2];
    if (halved[index].depth == depth_) ++deepest_segments_;
  }
  directory_ = std::move(halved);
}

}  // namespace ebb
