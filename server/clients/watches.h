#pragma once

#include <string_view>
#include <unordered_map>

#include "server/clients/client.h"
#include "server/clients/key_map.h"

namespace ebb {

class Database;
class Keyspace;

// WATCH: which clients must hear of a change to which keys.
class Watches {
 public:
  // Watches a key of the client's database.
  void watch(Client& client, Keyspace& keyspace, std::string_view key);
  void forget(Client& client);
  // Whether a key that the client watches has changed or expired since.
  static bool broken(const Client& client, Keyspace& keyspace);

  size_t key_count() const { return watchers_.size(); }

  void key_changed(uint32_t database, std::string_view key, bool exists) {
    if (!watchers_.empty()) tell_watchers(database, key, exists);
  }
  void database_replaced(uint32_t database, const Database& before, const Database& after,
                         UnixTime now);

 private:
  // Each with the key's index in Client::watched.
  using Watchers = std::unordered_map<Client*, size_t>;

  void tell_watchers(uint32_t database, std::string_view key, bool exists);

  KeyMap<Watchers> watchers_;
};

}  // namespace ebb
