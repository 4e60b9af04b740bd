#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "server/config/settings.h"
#include "server/keyspace/database.h"
#include "server/keyspace/event.h"
#include "server/keyspace/expired_stream.h"
#include "server/keyspace/uncommitted_keys.h"
#include "server/keyspace/usage_clock.h"
#include "server/values/encoding_limits.h"

namespace ebb {

class EffectLog;
class Reclaimer;
class SnapshotWalk;
class WriteKey;
struct Stats;

// What becomes of a key whose deadline has passed.
enum class DueKeys : uint8_t {
  kDelete,  // a primary deletes it, and logs that
  kHide,    // a replica, or a primary that cannot log, keeps it and says that it is absent
  kServe,   // `replica-serve-expired yes`
  kReplay,  // a log is being applied: nothing is due, and a deletion past a deadline is an expiry
};

// The side effects of a lookup.
struct LookupOptions {
  bool counts = true;    // a hit or a miss
  bool touches = true;   // the idle clock
  bool notifies = true;  // the `keymiss` event, for a miss that counts
};
inline constexpr LookupOptions kNoTouch{.touches = false};
inline constexpr LookupOptions kNoTrace{.counts = false, .touches = false};

// All the databases. Keys are read through `find` and changed through WriteKey, and nothing else.
// It belongs to the engine thread.
class Keyspace {
 public:
  Keyspace(const Settings& settings, Stats& stats, Random& random, EffectLog& log,
           KeyspaceObserver& observer);
  ~Keyspace();

  // `now` stays the same between these calls, so that one command sees one time.
  void set_time(UnixTime now, DueKeys due_keys);
  void set_usage_time(SteadyTime now) { usage_clock_.set_time(now); }
  UnixTime now() const { return now_; }
  DueKeys due_keys() const { return due_keys_; }

  // Null if the key is absent or expired. The entry lasts until the keyspace next changes; looking
  // up another key does not disturb it.
  const Entry* find(uint32_t database, std::string_view key, LookupOptions lookup = {});
  const Entry* find_random(uint32_t database);

  // For walking over keys. It includes expired ones: leave out those for which `is_expired` holds.
  const Database& database(uint32_t number) const { return *databases_[number]; }
  uint32_t database_count() const { return static_cast<uint32_t>(databases_.size()); }
  bool is_expired(const Entry& entry) {
    if (due_keys_ > DueKeys::kHide || !entry.is_gone(now_)) [[likely]] {
      return false;
    }
    report_expiry();
    return true;
  }

  void flush(uint32_t database);
  void flush_all();
  void swap(uint32_t first, uint32_t second);

  // Deletes the database's earliest key if it was due at `time`, and says whether it was.
  bool expire_earliest(uint32_t database, UnixTime time);
  // No key or member has an earlier deadline. It is exact only after `refresh_next_deadline`.
  UnixTime next_deadline() const { return next_deadline_; }
  void refresh_next_deadline();
  // Whether a client may have been told of an expiry since the last call.
  bool take_reported_expiry() { return std::exchange(reported_expiry_, false); }

  ExpiredStream& expired_stream() { return expired_stream_; }

  // Adds an entry from a snapshot, unseen by clients and the log. Fails if the key is there.
  [[nodiscard]] Status load(uint32_t database, OwnedEntry entry);

  // Null unless a snapshot is running.
  SnapshotWalk* snapshot() const { return snapshot_; }

  // Counts what commands have changed, as `save <seconds> <changes>` does. It never goes down.
  uint64_t changes() const { return changes_; }
  // Counts a change to the function libraries, which are data but not keys.
  void count_change() {
    ++changes_;
    uncommitted_.change_everything();
  }
  // How many of those changes were expiries and evictions, which log themselves.
  uint64_t automatic_changes() const { return automatic_changes_; }
  // What `maxmemory` limits: entries, values and indexes, but no buffers.
  size_t memory_bytes() const;
  uint64_t objects_being_freed() const;

  const UsageClock& usage_clock() const { return usage_clock_; }
  const EncodingLimits& limits() const { return limits_; }
  // Call it after a change to the settings that EncodingLimits mirrors.
  void refresh_limits();

  // DEBUG SET-ACTIVE-EXPIRE. While it is off, the periodic cycle leaves due keys alone.
  bool active_expiry = true;

 private:
  friend class Evictor;
  friend class ExpiredStream;
  friend class MemberExpiry;
  friend class SnapshotWalk;
  friend class WriteKey;

  Entry* find_live(uint32_t database, std::string_view key, uint64_t hash);
  void empty(uint32_t database);
  // Deletes a key that has expired or is being evicted, and logs a DEL.
  void drop(uint32_t database, uint64_t hash, Entry* entry, Event event);
  [[gnu::noinline]] void expire(uint32_t database, uint64_t hash, Entry* entry);

  // A reply that shows an expiry depends on the present time. Only the last batch of this turn will
  // carry that time, so the reply waits for the whole log.
  void report_expiry() {
    reported_expiry_ = true;
    uncommitted_.depend_on_everything();
  }

  bool snapshot_needs(const Entry& entry) const {
    return entry.snapshot_mark != snapshot_mark_ || entry.pinned;
  }
  void dispose(const Database& database, Entry* entry);
  void dispose(std::shared_ptr<Database> database);
  void note_deadline(Deadline deadline) {
    if (deadline && *deadline < next_deadline_) next_deadline_ = *deadline;
  }
  void notify(Event event, uint32_t database, std::string_view key) {
    if (settings_.notify_keyspace_events.contains(event.kind) && !event.name.empty()) {
      observer_.notify(event, database, key);
    }
  }

  const Settings& settings_;
  Stats& stats_;
  Random& random_;
  EffectLog& log_;
  UncommittedKeys& uncommitted_;
  KeyspaceObserver& observer_;
  UsageClock usage_clock_;
  EncodingLimits limits_;

  // Shared, because a snapshot keeps a database that was flushed.
  std::vector<std::shared_ptr<Database>> databases_;
  std::unique_ptr<Reclaimer> reclaimer_;
  SnapshotWalk* snapshot_ = nullptr;
  bool snapshot_mark_ = false;

  UnixTime now_;
  DueKeys due_keys_ = DueKeys::kHide;
  UnixTime next_deadline_ = UnixTime::max();
  bool reported_expiry_ = false;
  uint64_t changes_ = 0;
  uint64_t automatic_changes_ = 0;
  // Goes up whenever an entry is added, removed or moved, which tells a WriteKey to look again.
  uint64_t generation_ = 0;
  ExpiredStream expired_stream_{*this};
};

}  // namespace ebb
