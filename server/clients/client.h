#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "server/clients/output.h"
#include "server/protocol/reply.h"
#include "server/protocol/request_parser.h"
#include "server/protocol/session.h"

namespace ebb {

struct Command;
struct TrackingMode;
struct Wait;
namespace acl {
class User;
}

using ClientId = uint64_t;

// What a subscription names.
enum class Topic : uint8_t { kChannel, kPattern, kShardChannel };

// CLIENT REPLY. SKIP sets kSkipNext, which mutes its own reply and the next one.
enum class ReplyMode : uint8_t { kOn, kOff, kSkipNext, kSkipThis };

// How far a client's requests need checking against the ACL.
enum class Authorization : uint8_t { kUnrestricted, kRestricted, kMustLogIn };

// What follows a MULTI.
struct Transaction {
  struct Queued {
    const Command* command;
    StoredRequest request;
  };

  std::vector<Queued> commands;
  size_t memory_bytes = 0;
  uint32_t flags_of_any = 0;  // CommandFlags
  uint32_t flags_of_all = ~uint32_t{0};
  bool refused = false;  // a command could not be queued, so EXEC will abort
};

struct WatchedKey {
  uint32_t database;
  std::string key;
  bool was_expired;  // then its deletion is no change
  UnixTime since;
};

// The barrier that this client's strong reads wait at; see ReadBarriers.
struct Barrier {
  uint64_t ticket = 0;
  uint64_t covers = 0;  // the requests within this many `bytes_received` came before it
};

// The state of one connection. Clients owns it.
struct Client {
  Client(ClientId number, PeerInfo remote, Transport* connection, SteadyTime now);
  ~Client();

  Reply reply() { return {output.bytes(), protocol}; }
  std::set<std::string, std::less<>>& subscribed(Topic topic) {
    return subscriptions[static_cast<size_t>(topic)];
  }
  size_t subscription_count(Topic topic) const {
    return subscriptions[static_cast<size_t>(topic)].size();
  }
  bool is_subscriber() const {
    return !subscriptions[0].empty() || !subscriptions[1].empty() || !subscriptions[2].empty();
  }
  bool needs_login() const { return authorization == Authorization::kMustLogIn; }
  // Who gets its invalidations, as CLIENT GETREDIR puts it: 0 for itself, -1 if it does not track.
  int64_t redirect_number() const;
  size_t memory_bytes() const;

  const ClientId id;
  const PeerInfo peer;
  Transport* const transport;  // null for the client that applies a log
  const SteadyTime created;
  SteadyTime last_active;

  // Set by commands.
  std::string name;
  std::string library_name;
  std::string library_version;
  uint32_t database = 0;
  Protocol protocol = Protocol::kResp2;
  ReplyMode reply_mode = ReplyMode::kOn;
  bool no_evict = false;
  bool no_touch = false;
  bool close_after_reply = false;  // no further command runs
  std::optional<Transaction> transaction;
  std::unique_ptr<TrackingMode> tracking;  // null unless it tracks; see Tracking

  // Kept by AccessControl.
  const acl::User* user = nullptr;  // null for internal clients, and once its user is revoked
  bool authenticated = false;
  Authorization authorization = Authorization::kUnrestricted;

  // Kept by the dispatcher.
  const Command* last_command = nullptr;
  Offset last_write;  // the log's end after this client's latest write, for WAIT
  Barrier barrier;

  // Kept by PubSub, Watches, Waits and Clients.
  std::array<std::set<std::string, std::less<>>, 3> subscriptions;
  std::vector<WatchedKey> watched;
  bool watched_key_changed = false;
  std::unique_ptr<Wait> wait;  // null unless it is blocked, suspended or parked
  bool monitor = false;
  bool closed = false;  // it is dropped at the end of the turn
  bool runnable = false;
  bool needs_flush = false;
  bool awaits_commit = false;
  std::optional<SteadyTime> over_soft_limit_since;
  std::optional<SteadyTime> closing_since;  // see Clients::close_after_replies

  ByteBuffer input;
  RequestParser parser;
  uint64_t bytes_received = 0;
  size_t request_size = 0;  // of the one at the front of `input`, while it is submitted
  bool input_ended = false;
  bool request_parked = false;  // the one at the front of `input`; it stays set between retries
  Output output;
};

}  // namespace ebb
