#include "server/keyspace/database.h"

#include "server/keyspace/deadline_index.h"

namespace ebb {
namespace {

// Below one key in this many, picking from the table would miss too often.
constexpr size_t kSparseDeadlines = 16;

}  // namespace

Database::Database(uint64_t seed) : table_(seed), deadlines_(std::make_unique<DeadlineIndex>()) {}

Database::~Database() {
  table_.for_each(&Entry::destroy);
}

size_t Database::deadline_count() const {
  return deadlines_->size();
}

size_t Database::deadline_index_bytes() const {
  return deadlines_->memory_bytes();
}

Entry* Database::earliest() const {
  return deadlines_->earliest();
}

UnixTime Database::average_deadline() const {
  return deadlines_->average();
}

Entry* Database::pick_with_deadline(Random& random) {
  if (deadline_count() * kSparseDeadlines >= size()) {
    for (;;) {
      if (Entry* const entry = table_.pick(random); entry->has_deadline()) return entry;
    }
  }
  return deadlines_->next_in_turn();
}

void Database::insert(uint64_t hash, Entry* entry) {
  table_.insert(hash, entry);
  entry_bytes_ += entry->memory_bytes();
  if (entry->has_deadline()) deadlines_->insert(entry);
  member_index.add(entry);
}

void Database::remove(uint64_t hash, Entry* entry) {
  table_.erase(hash, entry);
  entry_bytes_ -= entry->memory_bytes();
  if (entry->has_deadline()) deadlines_->erase(entry);
  member_index.remove(entry);
}

void Database::replace(uint64_t hash, Entry* entry, Entry* replacement) {
  table_.replace(hash, entry, replacement);
  value_resized(entry->memory_bytes(), replacement->memory_bytes());
  if (entry->has_deadline()) deadlines_->erase(entry);
  if (replacement->has_deadline()) deadlines_->insert(replacement);
  member_index.remove(entry);
  member_index.add(replacement);
}

void Database::move_deadline(Entry* entry, UnixTime deadline) {
  if (entry->deadline() == deadline) return;
  deadlines_->erase(entry);
  entry->move_deadline(deadline);
  deadlines_->insert(entry);
}

}  // namespace ebb
