#include "server/clients/pub_sub.h"

#include "server/base/glob.h"

namespace ebb {

void PubSub::subscribe(Client& client, Topic topic, std::string_view name) {
  const auto [stored, is_new] = client.subscribed(topic).emplace(name);
  if (is_new) of(topic)[*stored].insert(&client);
}

void PubSub::unsubscribe(Client& client, Topic topic, std::string_view name) {
  const auto stored = client.subscribed(topic).find(name);
  if (stored == client.subscribed(topic).end()) return;
  const auto listeners = of(topic).find(*stored);
  listeners->second.erase(&client);
  if (listeners->second.empty()) of(topic).erase(listeners);
  client.subscribed(topic).erase(stored);
}

void PubSub::forget(Client& client) {
  for (const Topic topic : {Topic::kChannel, Topic::kPattern, Topic::kShardChannel}) {
    while (client.subscription_count(topic) > 0) {
      unsubscribe(client, topic, *client.subscribed(topic).begin());
    }
  }
}

size_t PubSub::publish(std::string_view channel, std::string_view message) {
  size_t reached = deliver(audience(Topic::kChannel, channel), {"message", channel, message});
  for (const auto& [pattern, listeners] : of(Topic::kPattern)) {
    if (glob_match(pattern, channel)) {
      reached += deliver(&listeners, {"pmessage", pattern, channel, message});
    }
  }
  return reached;
}

size_t PubSub::publish_to_shard(std::string_view channel, std::string_view message) {
  return deliver(audience(Topic::kShardChannel, channel), {"smessage", channel, message});
}

std::vector<std::string_view> PubSub::names(Topic topic) const {
  std::vector<std::string_view> found;
  found.reserve(count(topic));
  for (const auto& [name, listeners] : of(topic)) found.emplace_back(name);
  return found;
}

size_t PubSub::subscribers(Topic topic, std::string_view name) const {
  const Audience* const listeners = audience(topic, name);
  return listeners != nullptr ? listeners->size() : 0;
}

const PubSub::Audience* PubSub::audience(Topic topic, std::string_view name) const {
  const auto found = of(topic).find(absl::string_view(name.data(), name.size()));
  return found == of(topic).end() ? nullptr : &found->second;
}

size_t PubSub::deliver(const Audience* audience, std::initializer_list<std::string_view> words) {
  if (audience == nullptr || muted_) return 0;
  ByteBuffer encoded;
  for (const std::string_view word : words) Reply(encoded, Protocol::kResp2).bulk(word);
  for (Client* const client : *audience) {
    if (client->closed) continue;
    const Reply reply = clients_.push(*client);
    reply.push(words.size());
    reply.raw(encoded.view());
    clients_.enforce_output_limit(*client);
  }
  return audience->size();
}

}  // namespace ebb
