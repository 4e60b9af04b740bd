#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <string_view>
#include <utility>

#include "server/keyspace/keyspace.h"

namespace ebb {

// The only way to change a key. Each change, by itself, preserves the old value for a running
// snapshot, accounts for memory, counts the change, makes the key's readers wait for the commit,
// aborts WATCHers, wakes blocked clients, sends `event`, and deletes an emptied collection.
//
// A handle lives within one command. Several may name the same key. Opening one deletes the key
// if it is due, and changes nothing else.
class WriteKey {
 public:
  // `key` must outlive the handle.
  WriteKey(Keyspace& keyspace, uint32_t database, std::string_view key, bool touch = true);

  std::string_view name() const { return key_; }
  // Null if the key is absent. It lasts until the next change.
  const Entry* entry() { return current(); }
  bool exists() { return current() != nullptr; }
  Deadline deadline() { return exists() ? entry_->deadline() : std::nullopt; }
  // The collection, or null if the key is absent. The key must not hold another type.
  template <typename T>
  const T* value() {
    return exists() ? &entry_->as<T>() : nullptr;
  }

  // Calls `change(T&)` on the value, or on an empty one if the key is absent, and returns what it
  // returns: how many changes it made. If none, nothing else happens. The key must not hold another
  // type, and `change` must not use the keyspace.
  template <typename T, typename Change>
  size_t edit(Event event, Change change) {
    T fresh;
    T& value = exists() ? *static_cast<T*>(open_value()) : fresh;
    const size_t bytes_before = value.memory_bytes();
    const size_t changes = change(value);
    const bool emptied = !ValueTraits<T>::kExistsWhenEmpty && value.size() == 0;
    if (&value != &fresh) {
      close_value(event, changes, bytes_before, value.memory_bytes(), emptied);
    } else if (changes > 0 && !emptied) {
      install(entry_holding(std::move(fresh), std::nullopt), event, changes);
    }
    return changes;
  }

  // Removes members from a collection, and returns how many of them were there.
  template <typename T>
  size_t erase_members(std::span<const std::string_view> members, Event event) {
    return edit<T>(event, [members](T& collection) {
      size_t erased = 0;
      for (const std::string_view member : members) erased += collection.erase(member) ? 1 : 0;
      return erased;
    });
  }

  // Like `edit`, for what Redis does not count as a change to the key, such as a change to a
  // stream's groups. It aborts no WATCHer and wakes no client. The key must exist.
  template <typename T, typename Change>
  size_t amend(Event event, Change change) {
    static_assert(!HasMemberDeadlines<T>, "this would leave the key out of the member index");
    T& value = *static_cast<T*>(open_value());
    const size_t bytes_before = value.memory_bytes();
    const size_t changes = change(value);
    keys().value_resized(bytes_before, value.memory_bytes());
    keyspace_->changes_ += changes;
    keyspace_->uncommitted_.change(database_, hash_);
    if (changes > 0) notify(event);
    return changes;
  }

  // These replace whatever the key held, its deadline too.

  // `value` may be a view of the present one.
  void set_string(std::string_view value, Deadline deadline, Event event);
  void set_string(String value, Deadline deadline, Event event);
  // Storing an empty collection deletes the key, with a `del` event instead.
  template <typename T>
  void store(T value, Event event) {
    if (value.empty()) {
      erase();
    } else {
      install(entry_holding(std::move(value), std::nullopt), event, 1);
    }
  }
  // `entry` must have this handle's key. As a new key, it starts with a fresh idle clock.
  void adopt(OwnedEntry entry, Event event);

  // Returns whether the key was there.
  bool erase(Event event = kDelEvent);

  // The key must exist for these.

  // nullopt removes the deadline.
  void set_deadline(Deadline deadline, Event event);
  // Moves the value, deadline and idle clock to another key, replacing what that held.
  void move_to(WriteKey& target, Event left, Event arrived);
  // `usage` comes from the keyspace's UsageClock.
  void set_usage(uint32_t usage) { current()->usage = usage; }

  // Keeps this handle's changes out of the change counter: the caller has counted them already.
  void stop_counting() { counts_ = false; }

  // Sends a further event for a change that was made.
  void notify(Event event) { keyspace_->notify(event, database_, key_); }

 private:
  Database& keys() const { return *keyspace_->databases_[database_]; }

  Entry* current() {
    if (generation_ != keyspace_->generation_) [[unlikely]] {
      remember(keys().table().find(key_, hash_));
    }
    return entry_;
  }
  void remember(Entry* entry) {
    entry_ = entry;
    generation_ = keyspace_->generation_;
  }

  template <typename T>
  Entry* entry_holding(T value, Deadline deadline) const {
    Entry* const entry = Entry::with_handle(key_, kTypeOf<T>, deadline);
    new (entry->handle()) T(std::move(value));
    return entry;
  }

  void preserve();
  void* open_value();
  void close_value(Event event, size_t changes, size_t bytes_before, size_t bytes_after,
                   bool emptied);
  void install(Entry* entry, Event event, size_t changes);
  void put(Entry* entry);
  void swap_in(Entry* entry);
  Entry* take_out();
  void changed(Event event, size_t changes);

  Keyspace* keyspace_;
  std::string_view key_;
  uint64_t hash_;
  Entry* entry_ = nullptr;
  uint64_t generation_ = 0;
  uint32_t database_;
  bool counts_ = true;
};

}  // namespace ebb
