#include "server/sentinel/subscriptions.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "server/base/glob.h"

namespace ebb::sentinel {
namespace {

void confirm_subscription(Reply reply, std::string_view verb, std::optional<std::string_view> name,
                          size_t remaining) {
  reply.push(3);
  reply.bulk(verb);
  reply.bulk_or_null(name);
  reply.count(remaining);
}

}  // namespace

bool Subscriptions::covers(std::string_view channel) const {
  return channels_.contains(channel) ||
         std::ranges::any_of(patterns_, [channel](const std::string& pattern) {
           return glob_match(pattern, channel);
         });
}

void Subscriptions::subscribe(Kind kind, Arguments names, Reply reply) {
  if (size() + names.size() > kMost) {
    return reply.error(
        fmt::format("ERR the Sentinel port takes at most {} subscriptions a connection", kMost));
  }
  for (const std::string_view name : names) {
    names_of(kind).emplace(name);
    confirm_subscription(reply, kind == Kind::kChannel ? "subscribe" : "psubscribe", name, size());
  }
}

void Subscriptions::unsubscribe(Kind kind, Arguments names, Reply reply) {
  const std::string_view verb = kind == Kind::kChannel ? "unsubscribe" : "punsubscribe";
  Names& held = names_of(kind);
  for (const std::string_view name : names) {
    held.erase(std::string(name));
    confirm_subscription(reply, verb, name, size());
  }
  if (!names.empty()) return;
  if (held.empty()) confirm_subscription(reply, verb, std::nullopt, size());
  while (!held.empty()) {
    const auto removed = held.extract(held.begin());
    confirm_subscription(reply, verb, removed.value(), size());
  }
}

void Subscriptions::deliver(std::string_view channel, std::string_view message, Reply reply) const {
  if (channels_.contains(channel)) {
    reply.push(3);
    reply.bulk("message");
    reply.bulk(channel);
    reply.bulk(message);
  }
  for (const std::string& pattern : patterns_) {
    if (!glob_match(pattern, channel)) continue;
    reply.push(4);
    reply.bulk("pmessage");
    reply.bulk(pattern);
    reply.bulk(channel);
    reply.bulk(message);
  }
}

}  // namespace ebb::sentinel
