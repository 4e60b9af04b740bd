#include "server/clients/watches.h"

#include <algorithm>

#include "server/keyspace/keyspace.h"
#include "server/keyspace/member_expiry.h"

namespace ebb {
namespace {

bool is_stored_but_expired(Keyspace& keyspace, uint32_t database, std::string_view key) {
  const Entry* const entry = keyspace.database(database).table().find(key);
  return entry != nullptr && keyspace.is_expired(*entry);
}

bool has_lost_a_member(Keyspace& keyspace, const WatchedKey& watched) {
  const Entry* const entry = keyspace.database(watched.database).table().find(watched.key);
  const MemberDeadlines* const deadlines = entry != nullptr ? entry->member_deadlines() : nullptr;
  return deadlines != nullptr && MemberExpiry(keyspace, watched.database).count_hidden(*deadlines) >
                                     deadlines->count_due(watched.since);
}

}  // namespace

void Watches::watch(Client& client, Keyspace& keyspace, std::string_view key) {
  Watchers& watchers = watchers_[KeyName(client.database, key)];
  if (!watchers.emplace(&client, client.watched.size()).second) return;
  client.watched.push_back({client.database, std::string(key),
                            is_stored_but_expired(keyspace, client.database, key), keyspace.now()});
}

void Watches::forget(Client& client) {
  for (const WatchedKey& watched : client.watched) {
    const auto found = watchers_.find(KeyView(watched.database, watched.key));
    found->second.erase(&client);
    if (found->second.empty()) watchers_.erase(found);
  }
  client.watched.clear();
  client.watched_key_changed = false;
}

bool Watches::broken(const Client& client, Keyspace& keyspace) {
  return client.watched_key_changed ||
         std::ranges::any_of(client.watched, [&keyspace](const WatchedKey& watched) {
           return !watched.was_expired &&
                  (is_stored_but_expired(keyspace, watched.database, watched.key) ||
                   has_lost_a_member(keyspace, watched));
         });
}

void Watches::database_replaced(uint32_t database, const Database& before, const Database& after,
                                UnixTime now) {
  for (auto place = watchers_.lower_bound(KeyView(database, ""));
       place != watchers_.end() && place->first.first == database; ++place) {
    const std::string& key = place->first.second;
    const bool existed = before.table().find(key) != nullptr;
    const Entry* const successor = after.table().find(key);
    const bool exists = successor != nullptr && !successor->is_gone(now);
    for (const auto& [client, index] : place->second) {
      bool& was_expired = client->watched[index].was_expired;
      client->watched_key_changed |= exists || (existed && !was_expired);
      was_expired = successor != nullptr && !exists;
    }
  }
}

void Watches::tell_watchers(uint32_t database, std::string_view key, bool exists) {
  const auto found = watchers_.find(KeyView(database, key));
  if (found == watchers_.end()) return;
  for (const auto& [client, index] : found->second) {
    const bool was_expired = std::exchange(client->watched[index].was_expired, false);
    client->watched_key_changed |= exists || !was_expired;
  }
}

}  // namespace ebb
