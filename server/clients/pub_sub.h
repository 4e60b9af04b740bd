#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "server/clients/clients.h"

namespace ebb {

// Who is subscribed to what. A client's own subscriptions are listed in the Client.
class PubSub {
 public:
  explicit PubSub(Clients& clients) : clients_(clients) {}

  // These write no confirmation.
  void subscribe(Client& client, Topic topic, std::string_view name);
  void unsubscribe(Client& client, Topic topic, std::string_view name);
  void forget(Client& client);

  // Both return how many subscriptions the message reached.
  size_t publish(std::string_view channel, std::string_view message);
  size_t publish_to_shard(std::string_view channel, std::string_view message);

  // While muted, what is published reaches nobody.
  void set_muted(bool muted) { muted_ = muted; }

  // Of those that have a subscriber.
  std::vector<std::string_view> names(Topic topic) const;
  size_t count(Topic topic) const { return of(topic).size(); }
  size_t subscribers(Topic topic, std::string_view name) const;

 private:
  using Audience = absl::btree_set<Client*>;
  using Audiences = absl::flat_hash_map<std::string, Audience>;

  Audiences& of(Topic topic) { return audiences_[static_cast<size_t>(topic)]; }
  const Audiences& of(Topic topic) const { return audiences_[static_cast<size_t>(topic)]; }
  const Audience* audience(Topic topic, std::string_view name) const;
  size_t deliver(const Audience* audience, std::initializer_list<std::string_view> words);

  Clients& clients_;
  std::array<Audiences, 3> audiences_;
  bool muted_ = false;
};

}  // namespace ebb
