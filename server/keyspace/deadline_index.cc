#include "server/keyspace/deadline_index.h"

#include "server/base/memory.h"

namespace ebb {
namespace {

// The key table checks that an address has 48 bits, and an entry's alignment clears three.
constexpr int kAlignmentBits = 3;
constexpr int kAddressBits = 48 - kAlignmentBits;
constexpr int kSpanBits = 64 - kAddressBits;
static_assert(alignof(Entry) == 1 << kAlignmentBits);

// An item with its share of a B-tree node, and a span with its first node.
constexpr size_t kBytesPerDeadline = 10;
constexpr size_t kBytesPerSpan = 96;

Entry* entry_in(uint64_t item) {
  return reinterpret_cast<Entry*>(item << kSpanBits >> (kSpanBits - kAlignmentBits));
}

}  // namespace

DeadlineIndex::IndexKey DeadlineIndex::key_of(const Entry* entry) {
  const int64_t millis = unix_millis(*entry->deadline());
  return {millis >> kSpanBits, static_cast<uint64_t>(millis) << kAddressBits |
                                   reinterpret_cast<uintptr_t>(entry) >> kAlignmentBits};
}

size_t DeadlineIndex::memory_bytes() const {
  return size_ * kBytesPerDeadline + spans_.size() * kBytesPerSpan;
}

void DeadlineIndex::insert(Entry* entry) {
  const DataHeapScope data_heap;
  const IndexKey key = key_of(entry);
  absl::btree_set<uint64_t>& items = spans_[key.span];
  // Keys that are given the same lifetime arrive in order.
  items.insert(items.end(), key.item);
  ++size_;
  sum_ += unix_millis(*entry->deadline());
}

void DeadlineIndex::erase(Entry* entry) {
  const IndexKey key = key_of(entry);
  const auto span = spans_.find(key.span);
  span->second.erase(key.item);
  if (span->second.empty()) spans_.erase(span);
  --size_;
  sum_ -= unix_millis(*entry->deadline());
}

Entry* DeadlineIndex::earliest() const {
  return entry_in(*spans_.begin()->second.begin());
}

UnixTime DeadlineIndex::average() const {
  return unix_time(static_cast<int64_t>(sum_ / size_));
}

Entry* DeadlineIndex::next_in_turn() {
  if (const auto span = spans_.find(turn_.span); span != spans_.end()) {
    if (const auto next = span->second.upper_bound(turn_.item); next != span->second.end()) {
      return entry_in(turn_.item = *next);
    }
  }
  auto span = spans_.upper_bound(turn_.span);
  if (span == spans_.end()) span = spans_.begin();
  turn_ = {span->first, *span->second.begin()};
  return entry_in(turn_.item);
}

}  // namespace ebb
