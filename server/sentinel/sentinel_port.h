#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/base/event_loop.h"
#include "server/protocol/session.h"
#include "server/sentinel/monitor.h"
#include "server/sentinel/policy.h"
#include "server/sentinel/sentinel_client.h"

namespace ebb::replication {
class Node;
}

namespace ebb::sentinel {

// Answers as a Redis Sentinel that monitors one primary: that of this node's group. It decides
// nothing, and only reports what the node knows. It has a loop of its own and never waits for the
// engine, since clients need it most when that is stuck.
class SentinelPort final : public SessionFactory {
 public:
  // Create it before `node` starts and `loop` runs, and destroy it after both have stopped.
  SentinelPort(EventLoop& loop, std::string group, replication::Node& node);

  // Any thread may call these two. A policy holds for all requests that arrive afterwards.
  void set_policy(Policy policy);
  void loaded();

  SessionFactory& port() { return *this; }
  Session& connect(PeerInfo peer, Transport& transport) override;
  // Publishes the last events and closes every connection, so that clients ask another node.
  void close();

 private:
  class Connection;

  std::shared_ptr<const Policy> policy() const;
  // Reads the node's status, and publishes what has changed.
  void refresh();
  void watch();
  // Connection::handed_over gets the outcome, unless this fails.
  Status hand_over(uint64_t connection_id);

  EventLoop& loop_;
  replication::Node& node_;
  mutable std::mutex policy_mutex_;
  std::shared_ptr<const Policy> policy_ = std::make_shared<const Policy>();
  Monitor monitor_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, std::shared_ptr<Connection>> connections_;
  SentinelClients clients_;
  Timer watch_timer_{loop_, [this] { watch(); }};
};

}  // namespace ebb::sentinel
