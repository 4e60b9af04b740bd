#include "server/keyspace/keyspace.h"

#include <array>
#include <utility>

#include "server/base/words.h"
#include "server/keyspace/effect_log.h"
#include "server/keyspace/member_expiry.h"
#include "server/keyspace/reclaimer.h"
#include "server/keyspace/snapshot_walk.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

// Below these sizes, freeing costs less than handing over to another thread.
constexpr size_t kSlowToFreeCollection = size_t{32} << 10;
constexpr size_t kSlowToFreeString = size_t{4} << 20;

// RANDOMKEY's attempts before it looks at every key, when expired keys cannot be deleted.
constexpr int kRandomAttempts = 100;

}  // namespace

Keyspace::Keyspace(const Settings& settings, Stats& stats, Random& random, EffectLog& log,
                   KeyspaceObserver& observer)
    : settings_(settings),
      stats_(stats),
      random_(random),
      log_(log),
      uncommitted_(log.uncommitted()),
      observer_(observer),
      usage_clock_(settings, random),
      limits_{.hash_seed = random.next()},
      reclaimer_(std::make_unique<Reclaimer>()) {
  refresh_limits();
  for (int number = 0; number < settings.databases; ++number) {
    databases_.push_back(std::make_shared<Database>(limits_.hash_seed));
  }
}

Keyspace::~Keyspace() = default;

void Keyspace::set_time(UnixTime now, DueKeys due_keys) {
  now_ = now;
  due_keys_ = due_keys;
}

const Entry* Keyspace::find(uint32_t database, std::string_view key, LookupOptions lookup) {
  Entry* const entry = find_live(database, key, databases_[database]->table().hash(key));
  if (entry != nullptr) {
    stats_.keyspace_hits += lookup.counts;
    if (lookup.touches) entry->usage = usage_clock_.after_access(entry->usage);
  } else if (lookup.counts) {
    ++stats_.keyspace_misses;
    if (lookup.notifies) notify({EventClass::kKeyMiss, "keymiss"}, database, key);
  }
  return entry;
}

Entry* Keyspace::find_live(uint32_t database, std::string_view key, uint64_t hash) {
  uncommitted_.look_up(database, hash);
  Entry* const entry = databases_[database]->table().find(key, hash);
  if (entry == nullptr || !is_expired(*entry)) [[likely]] {
    return entry;
  }
  if (due_keys_ == DueKeys::kDelete) expire(database, hash, entry);
  return nullptr;
}

const Entry* Keyspace::find_random(uint32_t database) {
  const HashTable<Entry>& table = databases_[database]->table();
  for (int attempt = 0; attempt < kRandomAttempts && table.size() > 0; ++attempt) {
    Entry* const entry = table.pick(random_);
    if (!is_expired(*entry)) return entry;
    if (due_keys_ == DueKeys::kDelete) expire(database, table.hash(entry->key()), entry);
  }
  const Entry* live = nullptr;
  uint64_t cursor = 0;
  do {
    cursor = table.scan(cursor, kRandomAttempts, [&](const Entry* entry) {
      if (!is_expired(*entry)) live = entry;
    });
  } while (live == nullptr && cursor != 0);
  return live;
}

void Keyspace::flush(uint32_t database) {
  empty(database);
  observer_.keys_replaced();
}

void Keyspace::empty(uint32_t database) {
  if (databases_[database]->size() == 0) return;
  std::shared_ptr<Database> before =
      std::exchange(databases_[database], std::make_shared<Database>(limits_.hash_seed));
  changes_ += before->size();
  uncommitted_.change_everything();
  ++generation_;
  observer_.database_replaced(database, *before, *databases_[database]);
  dispose(std::move(before));
}

void Keyspace::flush_all() {
  for (uint32_t number = 0; number < database_count(); ++number) empty(number);
  observer_.keys_replaced();
}

void Keyspace::swap(uint32_t first, uint32_t second) {
  ++changes_;
  if (first == second) return;
  databases_[first].swap(databases_[second]);
  uncommitted_.change_everything();
  ++generation_;
  observer_.database_replaced(first, *databases_[second], *databases_[first]);
  observer_.database_replaced(second, *databases_[first], *databases_[second]);
  observer_.keys_replaced();
}

bool Keyspace::expire_earliest(uint32_t database, UnixTime time) {
  const Database& keys = *databases_[database];
  if (keys.deadline_count() == 0) return false;
  Entry* const entry = keys.earliest();
  if (!entry->is_due(time)) return false;
  expire(database, keys.table().hash(entry->key()), entry);
  return true;
}

void Keyspace::refresh_next_deadline() {
  next_deadline_ = UnixTime::max();
  for (const auto& keys : databases_) {
    if (keys->deadline_count() > 0) note_deadline(keys->earliest()->deadline());
    note_deadline(keys->member_index.first_deadline());
  }
}

Status Keyspace::load(uint32_t database, OwnedEntry entry) {
  if (database >= database_count()) {
    return failure("the data uses database {}, but `databases` is {}: raise it", database,
                   database_count());
  }
  Database& keys = *databases_[database];
  const uint64_t hash = keys.table().hash(entry->key());
  if (keys.table().find(entry->key(), hash) != nullptr) {
    return failure("key {} appears twice in database {}", quote_word(entry->key().substr(0, 128)),
                   database);
  }
  entry->snapshot_mark = snapshot_mark_;
  entry->usage = usage_clock_.for_new_key();
  note_deadline(entry->deadline());
  note_deadline(entry->first_member_deadline());
  ++generation_;
  uncommitted_.change_everything();
  observer_.key_changed(database, entry->key(), true);
  keys.insert(hash, entry.release());
  return {};
}

size_t Keyspace::memory_bytes() const {
  size_t total = 0;
  for (const auto& keys : databases_) total += keys->memory_bytes();
  return total;
}

uint64_t Keyspace::objects_being_freed() const {
  return reclaimer_->pending_objects();
}

void Keyspace::refresh_limits() {
  limits_.hash_max_listpack_entries = settings_.hash_max_listpack_entries;
  limits_.hash_max_listpack_value = settings_.hash_max_listpack_value;
  limits_.set_max_intset_entries = settings_.set_max_intset_entries;
  limits_.set_max_listpack_entries = settings_.set_max_listpack_entries;
  limits_.set_max_listpack_value = settings_.set_max_listpack_value;
  limits_.zset_max_listpack_entries = settings_.zset_max_listpack_entries;
  limits_.zset_max_listpack_value = settings_.zset_max_listpack_value;
  limits_.list_max_listpack_size = settings_.list_max_listpack_size;
  limits_.stream_node_max_bytes = settings_.stream_node_max_bytes;
  limits_.stream_node_max_entries = settings_.stream_node_max_entries;
}

void Keyspace::drop(uint32_t database, uint64_t hash, Entry* entry, Event event) {
  const std::string_view key = entry->key();
  log_.add(database, std::array<std::string_view, 2>{"DEL", key});
  databases_[database]->remove(hash, entry);
  ++generation_;
  ++changes_;
  ++automatic_changes_;
  uncommitted_.change(database, hash);
  observer_.key_dropped(database, key);
  notify(event, database, key);
  dispose(*databases_[database], entry);
}

void Keyspace::expire(uint32_t database, uint64_t hash, Entry* entry) {
  if (!entry->is_due(now_) && entry->is_gone(now_)) {
    return MemberExpiry(*this, database).expire_whole(entry);
  }
  ++stats_.expired_keys;
  stats_.expiry_lag.record(now_ - *entry->deadline());
  if (!settings_.expired_stream.empty()) expired_stream_.note(database, *entry);
  drop(database, hash, entry, kExpiredEvent);
}

// `entry` has just been taken out of `database`.
void Keyspace::dispose(const Database& database, Entry* entry) {
  if (snapshot_needs(*entry) && snapshot_->keep_removed(database, entry)) return;
  const size_t slow_from =
      entry->type() == ValueType::kString ? kSlowToFreeString : kSlowToFreeCollection;
  if (entry->is_inline() || entry->memory_bytes() < slow_from) return Entry::destroy(entry);
  ++stats_.lazyfreed_objects;
  reclaimer_->discard(OwnedEntry(entry), 1);
}

void Keyspace::dispose(std::shared_ptr<Database> database) {
  if (database.use_count() > 1 || database->memory_bytes() < kSlowToFreeCollection) return;
  const size_t keys = database->size();
  stats_.lazyfreed_objects += keys;
  reclaimer_->discard(std::move(database), keys);
}

}  // namespace ebb
