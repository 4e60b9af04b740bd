#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "server/base/prefetch.h"
#include "server/base/random.h"

namespace ebb {

// Finds pointers by a 64-bit hash. It is the untyped core of HashTable.
//
// The top bits of a hash choose a segment through a directory (extendible hashing). The next 16
// bits are the tag, which shares an 8-byte slot with the pointer. A segment keeps its slots sorted
// by tag, each at or just after the home that its tag scales to. Hence:
//  - a lookup reads one or two cache lines, and rarely follows a wrong pointer;
//  - a segment resizes, in small steps, without touching what it points to;
//  - growth splits one segment at a time, so it never pauses;
//  - the whole table is in hash order, and a scan cursor is just a position in that order.
//
// Const methods change nothing, so any number of threads may call them at once.
class SlotTable {
 public:
  // Recomputes the hash of a stored pointer, for a split.
  using Rehash = uint64_t (*)(const void* item, uint64_t seed);

  SlotTable(Rehash rehash, uint64_t seed);
  ~SlotTable();
  SlotTable(const SlotTable&) = delete;
  SlotTable& operator=(const SlotTable&) = delete;

  size_t size() const { return size_; }
  uint64_t seed() const { return seed_; }
  size_t memory_bytes() const { return slot_bytes_ + directory_.capacity() * sizeof(TableSegment); }

  // The item with this hash that `matches`, or null.
  template <typename Matches>
  void* find(uint64_t hash, Matches matches) const {
    const TableSegment& segment = directory_[index_of(hash)];
    const uint64_t tag = segment.tag_of(hash);
    for (const Slot* slot = segment.first_from(tag); *slot != kEmpty && tag_in(*slot) == tag;
         ++slot) {
      if (matches(item_in(*slot))) return item_in(*slot);
    }
    return nullptr;
  }

  // The two steps that warm the cache for a `find`. Leave time between them.
  void prefetch_slots(uint64_t hash) const {
    const TableSegment& segment = directory_[index_of(hash)];
    const Slot* home = segment.slots + segment.home_of(segment.tag_of(hash));
    prefetch_memory(home);
    prefetch_memory(home + 6);
  }
  void prefetch_item(uint64_t hash) const {
    const TableSegment& segment = directory_[index_of(hash)];
    prefetch_small_block(item_in(*segment.first_from(segment.tag_of(hash))));
  }

  // `item` must not be present.
  void insert(uint64_t hash, void* item);
  // `item` must be present. It is not dereferenced, so it may have been freed.
  void erase(uint64_t hash, const void* item);
  void replace(uint64_t hash, const void* item, void* replacement);

  // Visits about `count` items from `cursor` on and returns the next cursor. A scan starts and
  // ends at 0. An item that is present throughout is visited, however the table changes between
  // calls; it is visited twice only if the table shrank. `visit` must not change the table.
  template <typename Visit>
  uint64_t scan(uint64_t cursor, size_t count, Visit visit) const {
    uint64_t hash = cursor << kCursorShift;
    size_t visited = 0;
    do {
      const TableSegment& segment = directory_[index_of(hash)];
      uint64_t tag = segment.tag_of(hash);
      const Slot* const end = segment.slots + segment.capacity();
      for (const Slot* slot = segment.first_from(tag); slot != end; ++slot) {
        if (*slot == kEmpty) continue;
        // A cursor cannot point between items that share a tag.
        if (visited >= count && tag_in(*slot) != tag) {
          return segment.hash_at(hash, tag_in(*slot)) >> kCursorShift;
        }
        tag = tag_in(*slot);
        visit(item_in(*slot));
        ++visited;
      }
      hash = segment.hash_at(hash, kTagCount);
    } while (hash != 0 && visited < count);
    return hash >> kCursorShift;
  }

  // A uniformly chosen item. The table must not be empty.
  void* pick(Random& random) const;

 private:
  using Slot = uint64_t;
  static constexpr Slot kEmpty = ~Slot{0};  // sorts after every tag, which ends a probe
  static constexpr int kPointerBits = 48;
  static constexpr uint64_t kTagCount = 1 << 16;
  // Cursors stay below 2^48, which clients that hold them in a double or a signed integer need.
  static constexpr int kCursorShift = 16;

  static uint64_t tag_in(Slot slot) { return slot >> kPointerBits; }
  static void* item_in(Slot slot) { return reinterpret_cast<void*>(slot << 16 >> 16); }
  static Slot make_slot(uint64_t tag, const void* item) {
    return tag << kPointerBits | reinterpret_cast<uintptr_t>(item);
  }

  // A directory entry. A segment with fewer prefix bits than the directory has several in a row.
  struct TableSegment {
    Slot* slots;
    uint16_t homes;
    uint16_t overflow;  // slots after the last home; the final one is always empty
    uint16_t count;     // kept only in the segment's first directory entry
    uint8_t depth;      // how many leading hash bits its items share

    size_t capacity() const { return size_t{homes} + overflow; }
    uint64_t tag_of(uint64_t hash) const { return hash << depth >> kPointerBits; }
    size_t home_of(uint64_t tag) const { return tag * homes / kTagCount; }

    // The lowest hash with `tag` in the segment that `hash` belongs to.
    uint64_t hash_at(uint64_t hash, uint64_t tag) const {
      return (hash & ~(~uint64_t{0} >> depth)) + (tag << (kPointerBits - depth));
    }

    // The first slot from the tag's home on that is empty or holds this tag or a later one.
    Slot* first_from(uint64_t tag) const {
      const Slot lowest = tag << kPointerBits;
      Slot* slot = slots + home_of(tag);
      // No earlier tag follows a gap, so the first steps need no branch that could be mispredicted.
      slot += size_t{slot[0] < lowest} + size_t{slot[1] < lowest} + size_t{slot[2] < lowest} +
              size_t{slot[3] < lowest};
      while (*slot < lowest) ++slot;
      return slot;
    }
  };

  size_t index_of(uint64_t hash) const { return hash >> 32 >> (32 - depth_); }
  size_t span_of(const TableSegment& segment) const {
    return size_t{1} << (depth_ - segment.depth);
  }
  size_t first_index_of(uint64_t hash) const;
  Slot* slot_of(uint64_t hash, const void* item) const;

  std::vector<Slot> take_slots(size_t index);
  void place(size_t index, uint8_t depth, const std::vector<Slot>& sorted);
  void grow(uint64_t hash);
  void split(uint64_t hash);
  bool merge(size_t index);
  void shrink_directory();

  std::vector<TableSegment> directory_;
  Rehash rehash_;
  uint64_t seed_;
  size_t size_ = 0;
  size_t slot_bytes_ = 0;
  uint32_t deepest_segments_ = 1;  // those whose depth is the directory's
  uint16_t largest_capacity_ = 0;  // no segment is larger
  uint8_t depth_ = 0;
};

}  // namespace ebb
