#include "server/keyspace/write_key.h"

#include "server/keyspace/member_expiry.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr Event kNewKeyEvent{EventClass::kNewKey, "new"};

}  // namespace

WriteKey::WriteKey(Keyspace& keyspace, uint32_t database, std::string_view key, bool touch)
    : keyspace_(&keyspace),
      key_(key),
      hash_(keyspace.databases_[database]->table().hash(key)),
      database_(database) {
  Entry* entry = keys().table().find(key, hash_);
  if (entry != nullptr && keyspace.is_expired(*entry)) [[unlikely]] {
    keyspace.expire(database, hash_, std::exchange(entry, nullptr));
  }
  if (entry != nullptr && touch) entry->usage = keyspace.usage_clock_.after_access(entry->usage);
  remember(entry);
}

void WriteKey::set_string(std::string_view value, Deadline deadline, Event event) {
  if (exists() && entry_->is_inline() && entry_->has_deadline() == deadline.has_value()) {
    preserve();
    if (entry_->overwrite_string(value)) {
      if (deadline) keys().move_deadline(entry_, *deadline);
      keyspace_->note_deadline(deadline);
      return changed(event, 1);
    }
  }
  install(Entry::with_string(key_, value, deadline), event, 1);
}

void WriteKey::set_string(String value, Deadline deadline, Event event) {
  install(entry_holding(std::move(value), deadline), event, 1);
}

void WriteKey::adopt(OwnedEntry entry, Event event) {
  if (exists()) keyspace_->dispose(keys(), take_out());
  install(entry.release(), event, 1);
}

bool WriteKey::erase(Event event) {
  if (!exists()) return false;
  // The primary logs an expiry ahead of any command on a due key, so this can only be that DEL.
  if (keyspace_->due_keys_ == DueKeys::kReplay && entry_->is_due(keyspace_->now_)) {
    event = kExpiredEvent;
    ++keyspace_->stats_.expired_keys;
  } else if (keyspace_->due_keys_ == DueKeys::kReplay && entry_->is_gone(keyspace_->now_)) {
    MemberExpiry(*keyspace_, database_).announce_whole(*entry_);
  }
  keyspace_->dispose(keys(), take_out());
  changed(event, 1);
  return true;
}

void WriteKey::set_deadline(Deadline deadline, Event event) {
  preserve();
  if (deadline && entry_->has_deadline()) {
    keys().move_deadline(entry_, *deadline);
  } else {
    Entry* const old = entry_;
    swap_in(Entry::relocate(*old, key_, deadline));
    Entry::release_moved(old);
  }
  keyspace_->note_deadline(deadline);
  changed(event, 1);
}

void WriteKey::move_to(WriteKey& target, Event left, Event arrived) {
  preserve();
  Entry* const moved = Entry::relocate(*entry_, target.key_, entry_->deadline());
  Entry::release_moved(take_out());
  if (target.exists()) keyspace_->dispose(target.keys(), target.take_out());
  target.put(moved);
  changed(left, 0);
  target.changed(arrived, 1);
}

// A running snapshot must save the entry before it changes in place.
void WriteKey::preserve() {
  if (keyspace_->snapshot_needs(*current())) [[unlikely]] {
    keyspace_->snapshot_->preserve(keys(), entry_);
  }
}

void* WriteKey::open_value() {
  preserve();
  if (entry_->is_inline()) {
    Entry* const old = entry_;
    Entry* const growable = entry_holding(String(old->string()), old->deadline());
    growable->usage = old->usage;
    growable->snapshot_mark = old->snapshot_mark;
    swap_in(growable);
    Entry::release_moved(old);
  }
  keys().member_index.remove(entry_);
  return entry_->handle();
}

void WriteKey::close_value(Event event, size_t changes, size_t bytes_before, size_t bytes_after,
                           bool emptied) {
  keys().value_resized(bytes_before, bytes_after);
  keys().member_index.add(entry_);
  keyspace_->note_deadline(entry_->first_member_deadline());
  if (emptied) keyspace_->dispose(keys(), take_out());
  if (changes > 0) changed(event, changes);
  if (emptied) notify(kDelEvent);
}

void WriteKey::install(Entry* entry, Event event, size_t changes) {
  entry->snapshot_mark = keyspace_->snapshot_mark_;
  if (Entry* const old = current()) {
    entry->usage = old->usage;
    swap_in(entry);
    keyspace_->dispose(keys(), old);
  } else {
    entry->usage = keyspace_->usage_clock_.for_new_key();
    put(entry);
  }
  keyspace_->note_deadline(entry->deadline());
  keyspace_->note_deadline(entry->first_member_deadline());
  changed(event, changes);
}

void WriteKey::put(Entry* entry) {
  keys().insert(hash_, entry);
  ++keyspace_->generation_;
  remember(entry);
  notify(kNewKeyEvent);
}

void WriteKey::swap_in(Entry* entry) {
  keys().replace(hash_, entry_, entry);
  ++keyspace_->generation_;
  remember(entry);
}

Entry* WriteKey::take_out() {
  Entry* const entry = current();
  keys().remove(hash_, entry);
  ++keyspace_->generation_;
  remember(nullptr);
  return entry;
}

void WriteKey::changed(Event event, size_t changes) {
  if (counts_) keyspace_->changes_ += changes;
  keyspace_->uncommitted_.change(database_, hash_);
  keyspace_->observer_.key_changed(database_, key_, exists());
  notify(event);
}

}  // namespace ebb
