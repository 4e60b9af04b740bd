#include "server/keyspace/evictor.h"

#include <algorithm>

#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr size_t kPoolSize = 16;

}  // namespace

bool Evictor::evict_one() {
  using enum MaxmemoryPolicy;
  const MaxmemoryPolicy policy = keyspace_.settings_.maxmemory_policy;
  Victim victim;
  switch (policy) {
    case kNoEviction:
      break;
    case kVolatileTtl:
      victim = soonest_to_expire();
      break;
    case kVolatileRandom:
    case kAllKeysRandom:
      victim = pick(policy == kVolatileRandom);
      break;
    case kVolatileLru:
    case kVolatileLfu:
    case kAllKeysLru:
    case kAllKeysLfu:
      victim = coldest(policy == kVolatileLru || policy == kVolatileLfu);
      break;
  }
  if (victim.entry == nullptr) return false;

  const uint64_t hash = keyspace_.database(victim.database).table().hash(victim.entry->key());
  if (keyspace_.is_expired(*victim.entry)) {
    keyspace_.expire(victim.database, hash, victim.entry);
  } else {
    ++keyspace_.stats_.evicted_keys;
    keyspace_.drop(victim.database, hash, victim.entry, {EventClass::kEvicted, "evicted"});
  }
  return true;
}

// Every eligible key is about as likely, whichever database it is in.
Evictor::Victim Evictor::pick(bool needs_deadline) {
  const ExpiredStream& events = keyspace_.expired_stream();
  const auto eligible = [&](uint32_t database) {
    const Database& keys = keyspace_.database(database);
    if (needs_deadline || keys.size() == 0) return keys.deadline_count();
    return keys.size() - (events.protected_entry(database) != nullptr ? 1 : 0);
  };
  size_t total = 0;
  for (uint32_t each = 0; each < keyspace_.database_count(); ++each) total += eligible(each);
  if (total == 0) return {};

  size_t rank = keyspace_.random_.below(total);
  uint32_t number = 0;
  while (rank >= eligible(number)) rank -= eligible(number++);
  Database& keys = *keyspace_.databases_[number];
  if (needs_deadline) return {number, keys.pick_with_deadline(keyspace_.random_)};
  for (const Entry* const spared = events.protected_entry(number);;) {
    Entry* const entry = keys.table().pick(keyspace_.random_);
    if (entry != spared) return {number, entry};
  }
}

Evictor::Victim Evictor::soonest_to_expire() const {
  Victim victim;
  for (uint32_t number = 0; number < keyspace_.database_count(); ++number) {
    const Database& keys = keyspace_.database(number);
    if (keys.deadline_count() > 0 &&
        (victim.entry == nullptr || keys.earliest()->deadline() < victim.entry->deadline())) {
      victim = {number, keys.earliest()};
    }
  }
  return victim;
}

Evictor::Victim Evictor::coldest(bool needs_deadline) {
  for (;;) {
    for (int sample = 0; sample < keyspace_.settings_.maxmemory_samples; ++sample) {
      const auto [database, entry] = pick(needs_deadline);
      if (entry == nullptr) return {};
      const uint64_t score = coldness(*entry);
      if (pool_.size() == kPoolSize && score <= pool_.front().coldness) continue;
      pool_.insert(std::ranges::lower_bound(pool_, score, {}, &EvictionCandidate::coldness),
                   {score, database, std::string(entry->key())});
      if (pool_.size() > kPoolSize) pool_.erase(pool_.begin());
    }
    while (!pool_.empty()) {
      const EvictionCandidate candidate = std::move(pool_.back());
      pool_.pop_back();
      Entry* const entry = keyspace_.database(candidate.database).table().find(candidate.key);
      // A key that has been used since it was sampled is no longer cold, and is not evicted.
      if (entry != nullptr && (entry->has_deadline() || !needs_deadline) &&
          coldness(*entry) >= candidate.coldness &&
          entry != keyspace_.expired_stream().protected_entry(candidate.database)) {
        return {candidate.database, entry};
      }
    }
  }
}

uint64_t Evictor::coldness(const Entry& entry) const {
  const UsageClock& clock = keyspace_.usage_clock();
  return clock.counts_frequency() ? 255U - clock.frequency(entry.usage)
                                  : static_cast<uint64_t>(clock.idle_time(entry.usage).count());
}

}  // namespace ebb
