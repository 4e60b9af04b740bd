// Publishing and subscribing, to channels, patterns and shard channels.

#include <string>
#include <vector>

#include "server/base/glob.h"
#include "server/clients/pub_sub.h"
#include "server/commands/common/help.h"
#include "server/dispatch/injector.h"

namespace ebb {
namespace {

// A confirmation bears its command's name. Shard channels are counted apart from the other two.
void confirm(const Call& call, Clients& clients, Topic topic,
             std::optional<std::string_view> name) {
  Client& client = call.client();
  // Like a message, it is sent even while CLIENT REPLY mutes replies.
  const Reply reply = client.reply_mode == ReplyMode::kOn ? call.reply() : clients.push(client);
  reply.push(3);
  reply.bulk(call.command().name);
  reply.bulk_or_null(name);
  reply.count(topic == Topic::kShardChannel ? client.subscription_count(topic)
                                            : client.subscription_count(Topic::kChannel) +
                                                  client.subscription_count(Topic::kPattern));
}

template <Topic kTopic>
Status subscribe(Call& call, Clients& clients, PubSub& pub_sub) {
  if (kTopic == Topic::kShardChannel && !call.may_wait()) {
    return failure("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
  }
  for (const std::string_view name : call.from(1)) {
    pub_sub.subscribe(call.client(), kTopic, name);
    confirm(call, clients, kTopic, name);
  }
  return {};
}

template <Topic kTopic>
Status unsubscribe(Call& call, Clients& clients, PubSub& pub_sub) {
  const auto leave = [&](std::string_view name) {
    pub_sub.unsubscribe(call.client(), kTopic, name);
    confirm(call, clients, kTopic, name);
  };
  const auto& subscribed = call.client().subscribed(kTopic);
  if (call.size() > 1) {
    for (const std::string_view name : call.from(1)) leave(name);
  } else if (subscribed.empty()) {
    confirm(call, clients, kTopic, std::nullopt);
  } else {
    while (!subscribed.empty()) leave(std::string(*subscribed.begin()));
  }
  return {};
}

// Messages are logged, which takes them to the subscribers of every replica.
Status publish(Call& call, PubSub& pub_sub) {
  call.log_as(call.from(0));
  call.reply().count(pub_sub.publish(call[1], call[2]));
  return {};
}

Status spublish(Call& call, PubSub& pub_sub) {
  call.log_as(call.from(0));
  call.reply().count(pub_sub.publish_to_shard(call[1], call[2]));
  return {};
}

template <Topic kTopic>
Status pubsub_channels(Call& call, const PubSub& pub_sub) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  std::vector<std::string_view> names = pub_sub.names(kTopic);
  if (call.size() == 3) {
    std::erase_if(names, [&call](std::string_view name) { return !glob_match(call[2], name); });
  }
  call.reply().bulks(names);
  return {};
}

template <Topic kTopic>
Status pubsub_numsub(Call& call, const PubSub& pub_sub) {
  call.reply().array(2 * call.from(2).size());
  for (const std::string_view name : call.from(2)) {
    call.reply().bulk(name);
    call.reply().count(pub_sub.subscribers(kTopic, name));
  }
  return {};
}

Status pubsub_numpat(Call& call, const PubSub& pub_sub) {
  call.reply().count(pub_sub.count(Topic::kPattern));
  return {};
}

}  // namespace

CommandGroup publish_subscribe_commands() {
  using enum Topic;
  constexpr CommandFlags kAsks = kPubSub | kLoading | kStale;
  constexpr CommandFlags kListens = kAsks | kNoScript | kWhileSubscribed;
  constexpr CommandFlags kSends = kAsks | kFast | kMayReplicate;
  constexpr KeySpec kShards = key_range(1, -1, kNotAKey);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"subscribe", -2, kListens, {}, inject<subscribe<kChannel>>, "channel [channel ...]",
       "Listens to channels."},
      {"psubscribe", -2, kListens, {}, inject<subscribe<kPattern>>, "pattern [pattern ...]",
       "Listens to the channels that match patterns."},
      {"ssubscribe", -2, kListens, {kShards}, inject<subscribe<kShardChannel>>,
       "shardchannel [shardchannel ...]", "Listens to shard channels."},
      {"unsubscribe", -1, kListens, {}, inject<unsubscribe<kChannel>>, "[channel ...]",
       "Stops listening to some channels, or to all."},
      {"punsubscribe", -1, kListens, {}, inject<unsubscribe<kPattern>>, "[pattern ...]",
       "Stops listening to some patterns, or to all."},
      {"sunsubscribe", -1, kListens, {kShards}, inject<unsubscribe<kShardChannel>>,
       "[shardchannel ...]",
       "Stops listening to some shard channels, or to all."},
      {"publish", 3, kSends, {}, inject<publish>, "channel message",
       "Sends a message to a channel's subscribers, here and on the replicas."},
      {"spublish", 3, kSends, {key_at(1, kNotAKey)}, inject<spublish>, "shardchannel message",
       "Sends a message to a shard channel's subscribers, here and on the replicas."},
      {"pubsub", -2, 0, {}, nullptr, "subcommand", "Inspects this node's subscriptions."},
      {"pubsub|channels", -2, kAsks, {}, inject<pubsub_channels<kChannel>>, "[pattern]",
       "Lists the channels that have a subscriber."},
      {"pubsub|shardchannels", -2, kAsks, {}, inject<pubsub_channels<kShardChannel>>, "[pattern]",
       "Lists the shard channels that have a subscriber."},
      {"pubsub|numsub", -2, kAsks, {}, inject<pubsub_numsub<kChannel>>, "[channel ...]",
       "Counts the subscribers of channels."},
      {"pubsub|shardnumsub", -2, kAsks, {}, inject<pubsub_numsub<kShardChannel>>,
       "[shardchannel ...]",
       "Counts the subscribers of shard channels."},
      {"pubsub|numpat", 2, kAsks, {}, inject<pubsub_numpat>, "",
       "Counts the patterns that have a subscriber."},
      {"pubsub|help", 2, kLoading | kStale, {}, help_from_table, "", "Lists the subcommands."},
  };
  // clang-format on
  return {"pubsub", kRows};
}

}  // namespace ebb
