#include "server/keyspace/field_expiry.h"

#include <algorithm>
#include <utility>

#include "server/keyspace/effect_log.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/keyspace/write_key.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

// Deleting this many takes a fraction of a millisecond.
constexpr size_t kFieldsPerBatch = 256;
// What turning to another hash costs, in fields.
constexpr size_t kFieldsPerHashVisit = 8;

}  // namespace

bool has_field_deadlines(const Keyspace& keyspace) {
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    if (keyspace.database(number).field_index.first_deadline()) return true;
  }
  return false;
}

size_t FieldExpiry::count_hidden(const Hash& hash) const {
  if (keyspace_.due_keys() > DueKeys::kHide) return 0;
  const size_t due = hash.count_due(keyspace_.now());
  if (due > 0) keyspace_.report_expiry();
  return due;
}

void FieldExpiry::expire_batch(const Entry& entry) {
  if (deletes() && count_hidden(entry.as<Hash>()) > 0 && !is_lent(entry)) erase_earliest(entry);
}

void FieldExpiry::expire_named(const Entry& entry, Arguments words, size_t step) {
  if (!deletes()) return;
  std::vector<std::string> due;
  for (size_t at = 0; at < words.size(); at += step) {
    if (is_field_due(entry.as<Hash>(), words[at], keyspace_.now())) due.emplace_back(words[at]);
  }
  if (!due.empty()) erase(entry, due);
}

void FieldExpiry::expire_all(const Entry& entry) {
  while (deletes() && has_field_deadlines(entry) && count_hidden(entry.as<Hash>()) > 0) {
    erase_earliest(entry);
  }
}

bool FieldExpiry::expire_some(UnixTime time) {
  const Database& keys = keyspace_.database(database_);
  const UnixTime now = keyspace_.now();
  // A whole key can go while a snapshot reads it.
  const auto can_go = [&](const Entry& entry) { return is_gone(entry, now) || !is_lent(entry); };
  for (size_t work = 0; work < kFieldsPerBatch; work += kFieldsPerHashVisit) {
    Entry* const entry = keys.field_index.find_due(std::min(time, now), can_go);
    if (entry == nullptr) return false;
    if (is_gone(*entry, now)) {
      work += std::min(entry->as<Hash>().size(), kFieldsPerBatch);
      keyspace_.expire(database_, keys.table().hash(entry->key()), entry);
    } else {
      work += erase_earliest(*entry);
    }
  }
  return true;
}

void FieldExpiry::expire_whole(Entry* entry) {
  if (entry->as<Hash>().size() <= kFieldsPerBatch && !is_lent(*entry)) {
    erase_earliest(*entry);
    return;
  }
  // One DEL takes constant time here and on every replica, and the memory is freed elsewhere.
  announce_whole(*entry);
  const uint64_t hash = keyspace_.database(database_).table().hash(entry->key());
  keyspace_.drop(database_, hash, entry, kDelEvent);
}

void FieldExpiry::announce_whole(const Entry& entry) {
  keyspace_.stats_.expired_subkeys += entry.as<Hash>().size();
  keyspace_.notify(kHexpiredEvent, database_, entry.key());
}

bool FieldExpiry::is_lent(const Entry& entry) const {
  return keyspace_.snapshot() != nullptr && keyspace_.snapshot()->holds(database_, entry.key());
}

size_t FieldExpiry::erase_earliest(const Entry& entry) {
  const Hash& hash = entry.as<Hash>();
  std::vector<std::string> due;
  hash.visit_earliest(std::min(hash.count_due(keyspace_.now()), kFieldsPerBatch),
                      [&due](std::string_view field) { due.emplace_back(field); });
  erase(entry, due);
  return due.size();
}

void FieldExpiry::erase(const Entry& entry, const std::vector<std::string>& fields) {
  const std::string name(entry.key());  // the entry goes with its last field
  std::vector<std::string_view> effect{"HDEL", name};
  effect.insert(effect.end(), fields.begin(), fields.end());
  keyspace_.log_.add(database_, effect);

  // Opening a handle on a hash whose fields are all due would lead back here.
  const DueKeys due_keys = std::exchange(keyspace_.due_keys_, DueKeys::kServe);
  WriteKey key(keyspace_, database_, name, false);
  keyspace_.due_keys_ = due_keys;
  const size_t erased = key.edit<Hash>(kHexpiredEvent, [&fields](Hash& hash) {
    return static_cast<size_t>(std::ranges::count_if(
        fields, [&hash](const std::string& field) { return hash.erase(field); }));
  });
  keyspace_.automatic_changes_ += erased;
  keyspace_.stats_.expired_subkeys += erased;
}

}  // namespace ebb
