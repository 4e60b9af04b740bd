#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "replication/api/address.h"
#include "server/base/byte_buffer.h"
#include "server/protocol/reply.h"
#include "server/protocol/session.h"
#include "server/sentinel/subscriptions.h"

namespace ebb::sentinel {

// What CLIENT TRACKING was given. The port has no keys, so nothing is ever invalidated.
struct TrackingChoice {
  std::vector<std::string> flags;  // as CLIENT TRACKINGINFO names them
  std::vector<std::string> prefixes;
  int64_t redirect = 0;
};

// What commands see and change of one connection to the Sentinel port.
struct SentinelClient {
  uint64_t id = 0;
  PeerInfo peer;
  SteadyTime opened_at;
  SteadyTime active_at;
  std::string_view last_command = "NULL";
  bool authenticated = false;
  bool showed_password = false;  // unlike one that came in while the port had none
  bool closing = false;          // no more is read, and it closes once its output is sent
  Protocol protocol = Protocol::kResp2;
  std::string name;
  std::string library_name;
  std::string library_version;
  bool no_evict = false;
  bool no_touch = false;
  std::optional<TrackingChoice> tracking;
  Subscriptions subscriptions;
  // The last answer to GET-MASTER-ADDR-BY-NAME, with an empty host for nil. It is absent once the
  // connection has had a +switch-master.
  std::optional<replication::Address> told_primary;
  ByteBuffer output;

  Reply reply() { return {output, protocol}; }
};

// The port's open connections, by id.
using SentinelClients = std::map<uint64_t, const SentinelClient*>;

}  // namespace ebb::sentinel
