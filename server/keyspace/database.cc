#include "server/keyspace/database.h"

#include <absl/container/btree_set.h>

#include <utility>

namespace ebb {
namespace {

// An item of the deadline index, with its share of a B-tree node.
constexpr size_t kBytesPerDeadline = 20;
// Below one key in this many, picking from the table would miss too often.
constexpr size_t kSparseDeadlines = 16;

}  // namespace

struct Database::Deadlines {
  using Item = std::pair<int64_t, uintptr_t>;

  static Item item_of(const Entry* entry) {
    return {unix_millis(*entry->deadline()), reinterpret_cast<uintptr_t>(entry)};
  }
  static Entry* entry_of(const Item& item) { return reinterpret_cast<Entry*>(item.second); }

  absl::btree_set<Item> items;
  __int128 sum = 0;
  Item last_picked;
};

Database::Database(uint64_t seed) : table_(seed), deadlines_(std::make_unique<Deadlines>()) {}

Database::~Database() {
  table_.for_each(&Entry::destroy);
}

size_t Database::deadline_count() const {
  return deadlines_->items.size();
}

size_t Database::deadline_index_bytes() const {
  return deadline_count() * kBytesPerDeadline;
}

Entry* Database::earliest() const {
  return Deadlines::entry_of(*deadlines_->items.begin());
}

UnixTime Database::average_deadline() const {
  return unix_time(static_cast<int64_t>(deadlines_->sum / deadline_count()));
}

Entry* Database::pick_with_deadline(Random& random) {
  if (deadline_count() * kSparseDeadlines >= size()) {
    for (;;) {
      if (Entry* const entry = table_.pick(random); entry->has_deadline()) return entry;
    }
  }
  // Going round the index gives every key its turn.
  auto next = deadlines_->items.upper_bound(deadlines_->last_picked);
  if (next == deadlines_->items.end()) next = deadlines_->items.begin();
  deadlines_->last_picked = *next;
  return Deadlines::entry_of(*next);
}

void Database::insert(uint64_t hash, Entry* entry) {
  table_.insert(hash, entry);
  entry_bytes_ += entry->memory_bytes();
  if (entry->has_deadline()) index(entry);
  field_index.add(entry);
}

void Database::remove(uint64_t hash, Entry* entry) {
  table_.erase(hash, entry);
  entry_bytes_ -= entry->memory_bytes();
  if (entry->has_deadline()) unindex(entry);
  field_index.remove(entry);
}

void Database::replace(uint64_t hash, Entry* entry, Entry* replacement) {
  table_.replace(hash, entry, replacement);
  value_resized(entry->memory_bytes(), replacement->memory_bytes());
  if (entry->has_deadline()) unindex(entry);
  if (replacement->has_deadline()) index(replacement);
  field_index.remove(entry);
  field_index.add(replacement);
}

void Database::move_deadline(Entry* entry, UnixTime deadline) {
  if (entry->deadline() == deadline) return;
  unindex(entry);
  entry->move_deadline(deadline);
  index(entry);
}

void Database::index(Entry* entry) {
  const Deadlines::Item item = Deadlines::item_of(entry);
  deadlines_->items.insert(item);
  deadlines_->sum += item.first;
}

void Database::unindex(Entry* entry) {
  const Deadlines::Item item = Deadlines::item_of(entry);
  deadlines_->items.erase(item);
  deadlines_->sum -= item.first;
}

}  // namespace ebb
