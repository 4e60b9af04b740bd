#include "server/keyspace/member_expiry.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "persistence/common/check.h"
#include "server/keyspace/effect_log.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/keyspace/write_key.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

// Deleting this many members takes a fraction of a millisecond.
constexpr size_t kMembersPerBatch = 256;
// Turning to another collection costs about as much as deleting this many members.
constexpr size_t kMembersPerVisit = 8;

// Calls `visit` with the row of `type`, which must have member deadlines.
template <typename Answer, typename Visit>
Answer visit_expiring_type(ValueType type, Visit visit) {
  return visit_type(type, [&visit]<typename Row>([[maybe_unused]] Row row) -> Answer {
    if constexpr (MemberDeadlinesRow<Row>) {
      return visit(row);
    } else {
      broken_invariant("the type has member deadlines", __FILE__, __LINE__);
    }
  });
}

MemberExpiryNames expiry_names_of(ValueType type) {
  return visit_expiring_type<MemberExpiryNames>(
      type, []<typename Row>(Row) { return Row::kMemberExpiry; });
}

}  // namespace

bool has_member_deadlines(const Keyspace& keyspace) {
  for (uint32_t number = 0; number < keyspace.database_count(); ++number) {
    if (keyspace.database(number).member_index.first_deadline()) return true;
  }
  return false;
}

size_t MemberExpiry::count_hidden(const MemberDeadlines& deadlines) const {
  if (keyspace_.due_keys() > DueKeys::kHide) return 0;
  const size_t due = deadlines.count_due(keyspace_.now());
  if (due > 0) keyspace_.report_expiry();
  return due;
}

void MemberExpiry::expire_batch(const Entry& entry) {
  if (has_members_to_delete(entry) && !is_pinned(entry)) erase_earliest(entry);
}

void MemberExpiry::expire_named(const Entry& entry, Arguments words, size_t step) {
  const MemberDeadlines* const deadlines = entry.member_deadlines();
  if (!deletes() || deadlines == nullptr) return;
  std::vector<std::string> due;
  for (size_t at = 0; at < words.size(); at += step) {
    if (deadlines->is_due(words[at], keyspace_.now())) due.emplace_back(words[at]);
  }
  if (!due.empty()) log_and_erase(entry, due);
}

void MemberExpiry::expire_all(const Entry& entry) {
  while (has_members_to_delete(entry)) erase_earliest(entry);
}

bool MemberExpiry::expire_some(UnixTime time) {
  const Database& keys = keyspace_.database(database_);
  const UnixTime now = keyspace_.now();
  // A pinned value cannot be changed, but its key can be deleted.
  const auto can_go = [&](const Entry& entry) { return entry.is_gone(now) || !is_pinned(entry); };
  for (size_t work = 0; work < kMembersPerBatch; work += kMembersPerVisit) {
    Entry* const entry = keys.member_index.find_due(std::min(time, now), can_go);
    if (entry == nullptr) return false;
    if (entry->is_gone(now)) {
      work += std::min(entry->element_count(), kMembersPerBatch);
      keyspace_.expire(database_, keys.table().hash(entry->key()), entry);
    } else {
      work += erase_earliest(*entry);
    }
  }
  return true;
}

void MemberExpiry::expire_whole(Entry* entry) {
  if (entry->element_count() <= kMembersPerBatch && !is_pinned(*entry)) {
    erase_earliest(*entry);
    return;
  }
  // One DEL takes constant time here and on every replica, and the memory is freed elsewhere.
  announce_whole(*entry);
  const uint64_t hash = keyspace_.database(database_).table().hash(entry->key());
  keyspace_.drop(database_, hash, entry, kDelEvent);
}

void MemberExpiry::announce_whole(const Entry& entry) {
  keyspace_.stats_.expired_subkeys += entry.element_count();
  keyspace_.notify(expiry_names_of(entry.type()).event, database_, entry.key());
}

// The primary logs an expiry ahead of any command on a due member, so a logged deletion that starts
// with a due member can only be that expiry.
size_t MemberExpiry::replay_expiry(WriteKey& key, Arguments members) {
  const MemberDeadlines* const deadlines = key.exists() ? key.entry()->member_deadlines() : nullptr;
  if (deadlines == nullptr || !deadlines->is_due(members.front(), keyspace_.now())) return 0;
  return erase(key, members);
}

bool MemberExpiry::has_members_to_delete(const Entry& entry) const {
  const MemberDeadlines* const deadlines = entry.member_deadlines();
  return deletes() && deadlines != nullptr && count_hidden(*deadlines) > 0;
}

bool MemberExpiry::is_pinned(const Entry& entry) const {
  return keyspace_.snapshot() != nullptr && keyspace_.snapshot()->holds(database_, entry.key());
}

size_t MemberExpiry::erase_earliest(const Entry& entry) {
  const MemberDeadlines& deadlines = *entry.member_deadlines();
  std::vector<std::string> due;
  deadlines.visit_earliest(std::min(deadlines.count_due(keyspace_.now()), kMembersPerBatch),
                           [&due](std::string_view member) { due.emplace_back(member); });
  return log_and_erase(entry, due);
}

size_t MemberExpiry::log_and_erase(const Entry& entry, const std::vector<std::string>& members) {
  const std::string name(entry.key());  // the entry is freed with its last member
  std::vector<std::string_view> effect{expiry_names_of(entry.type()).delete_command, name};
  effect.insert(effect.end(), members.begin(), members.end());
  keyspace_.log_.add(database_, effect);

  // Opening a handle on a collection whose members are all due would expire it, and so recurse.
  const DueKeys due_keys = std::exchange(keyspace_.due_keys_, DueKeys::kServe);
  WriteKey key(keyspace_, database_, name, false);
  keyspace_.due_keys_ = due_keys;
  const size_t erased = erase(key, Arguments(effect).subspan(2));
  keyspace_.automatic_changes_ += erased;
  return erased;
}

size_t MemberExpiry::erase(WriteKey& key, Arguments members) {
  const auto erased = visit_expiring_type<size_t>(key.entry()->type(), [&]<typename Row>(Row) {
    return key.erase_members<typename Row::Value>(members, Row::kMemberExpiry.event);
  });
  keyspace_.stats_.expired_subkeys += erased;
  return erased;
}

}  // namespace ebb
