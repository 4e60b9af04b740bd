#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "replication/api/address.h"
#include "server/protocol/session.h"

namespace ebb {
class AccessControl;
class EventLoop;
struct Settings;
}  // namespace ebb

namespace ebb::replication {
class Node;
}

namespace ebb::sentinel {

// Answers as a Redis Sentinel that monitors one primary: that of this node's group. It decides
// nothing, and only reports what the node knows. It lives on the engine thread.
class SentinelPort final : public Endpoint {
 public:
  // Create it before `node` starts, and destroy it after `node` and `loop` have stopped.
  SentinelPort(EventLoop& loop, const Settings& settings, const AccessControl& access,
               replication::Node& node);

  Session& connect(Peer peer, Transport& transport) override;

 private:
  class Connection;

  void announce_switch(const replication::Address& previous, const replication::Address& present);

  EventLoop& loop_;
  const Settings& settings_;
  const AccessControl& access_;
  replication::Node& node_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, std::shared_ptr<Connection>> connections_;
};

}  // namespace ebb::sentinel
