#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>

#include "server/clients/clients.h"
#include "server/clients/tracking_mode.h"
#include "server/keyspace/reclaimer.h"

namespace ebb {

// CLIENT TRACKING: knows who may have cached which keys, and tells them when those change. As in
// Redis, a key is known by its name alone, whatever its database.
//
// Messages are pushes, so they wait for the running command's reply and for the batch's commit.
class Tracking {
 public:
  Tracking(const Settings& settings, Clients& clients) : settings_(settings), clients_(clients) {}

  // While it is false, there is no need to report reads or changes.
  bool active() const { return !trackers_.empty(); }

  // Replaces the client's mode, but keeps the prefixes that it had.
  void start(Client& client, TrackingMode mode);
  void stop(Client& client);

  // Requires a client that is tracking.
  void key_read(const Client& client, std::string_view key);
  void key_written(std::string_view key) { key_changed(key, clients_.running()); }
  // An expiry or an eviction is nobody's own write, whoever's command brought it about.
  void key_dropped(std::string_view key) { key_changed(key, nullptr); }
  void everything_changed();

  // Sends the turn's broadcasts, and brings the table within its limits. A load
  // began by invalidating everything, so its keys are not broadcast.
  void end_turn(bool loading);

  size_t client_count() const { return trackers_.size(); }
  size_t key_count() const { return readers_.size(); }
  size_t item_count() const { return item_count_; }
  size_t prefix_count() const { return prefixes_.size(); }

 private:
  using Keys = std::span<const std::string_view>;
  using Readers = absl::InlinedVector<ClientId, 2>;  // sorted; some may have stopped tracking
  using Table = absl::btree_map<std::string, Readers, std::less<>>;

  struct Prefix {
    std::set<ClientId> listeners;
    // In this turn, each with its writer's id if it had only one, and otherwise zero.
    absl::btree_map<std::string, ClientId, std::less<>> changed;
  };

  void key_changed(std::string_view key, const Client* writer);
  void note_for_broadcast(std::string_view key, ClientId writer);
  void broadcast(const Prefix& prefix);
  // Tells the key's readers, forgets them, and returns the next row.
  Table::iterator invalidate(Table::iterator row, const Client* writer);
  void shrink_table();
  void clear_table();
  // nullopt stands for all keys.
  void send(Client& tracker, std::optional<Keys> keys);

  const Settings& settings_;
  Clients& clients_;
  absl::flat_hash_map<ClientId, Client*> trackers_;
  Table readers_;
  size_t item_count_ = 0;
  size_t name_bytes_ = 0;
  std::string next_to_drop_;  // the table is shrunk in key order, round and round
  std::map<std::string, Prefix, std::less<>> prefixes_;
  bool has_broadcasts_ = false;
  Reclaimer reclaimer_;
};

}  // namespace ebb
