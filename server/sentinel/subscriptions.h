#pragma once

#include <cstddef>
#include <functional>
#include <set>
#include <string>
#include <string_view>

#include "server/protocol/reply.h"
#include "server/protocol/request.h"

namespace ebb::sentinel {

// What one connection to the Sentinel port listens to. Events are rare, so each connection is
// simply offered every one.
class Subscriptions {
 public:
  enum class Kind { kChannel, kPattern };

  // Far above the few dozen events that Redis Sentinel has.
  static constexpr size_t kMost = 1024;

  size_t size() const { return channels_.size() + patterns_.size(); }
  size_t pattern_count() const { return patterns_.size(); }
  bool covers(std::string_view channel) const;

  void subscribe(Kind kind, Arguments names, Reply reply);
  // From all of that kind, if there are no names.
  void unsubscribe(Kind kind, Arguments names, Reply reply);
  // Writes one message for each subscription that matches.
  void deliver(std::string_view channel, std::string_view message, Reply reply) const;

 private:
  using Names = std::set<std::string, std::less<>>;

  Names& names_of(Kind kind) { return kind == Kind::kChannel ? channels_ : patterns_; }

  Names channels_;
  Names patterns_;
};

}  // namespace ebb::sentinel
