#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "replication/api/options.h"

namespace ebb::replication::etcd {

// What the key held at one moment.
struct Value {
  int64_t revision = 0;  // of its last change; zero if the key does not exist
  std::string bytes;

  bool operator==(const Value&) const = default;
  bool exists() const { return revision != 0; }
};

struct SwapResult {
  enum class Outcome {
    kWon,
    kLost,     // it did not take effect, and never will
    kUnknown,  // it may have taken effect, or may yet
  };

  Outcome outcome = Outcome::kUnknown;
  Value current;      // what the key holds now, unless kUnknown
  std::string cause;  // for kUnknown
};

struct ClientOptions {
  std::vector<std::string> endpoints;  // host:port; names are resolved anew after each failure
  std::string key;
  // Every call ends within this time of being made.
  Millis time_limit{2000};
  // An endpoint that has not answered by then is no longer waited for alone: the next is asked too.
  Millis patience{100};
  // How often a watch reads the key although etcd has announced no change.
  Millis refresh_interval{500};
  // How often, at most, such a read is followed by a test of whether etcd would take a swap.
  Millis probe_interval{1000};
  // gRPC's waiting threads take turns at polling all of the process's sockets, so a watch that
  // polls is woken for every message between nodes. One that does not poll hears of a change at
  // once only while another thread waits in gRPC, as a node's transport does, and else at its next
  // read.
  bool watch_polls = false;
  EtcdSecurity security;
};

// One key in etcd. Every method is thread-safe and returns at once.
//
// Calls run one at a time in the order made, and all callbacks run on one thread of the client's.
// So values arrive, whichever way, in the order in which the key held them: one that is older than
// the last means that etcd was restored or wiped. A callback may call the client, but must not
// block or destroy it.
class KeyClient {
 public:
  // Fails only on a malformed endpoint or unusable credentials. etcd need not be up.
  [[nodiscard]] static Result<std::unique_ptr<KeyClient>> create(ClientOptions options);
  // Abandons what is under way and waits for a running callback. No callback comes afterwards.
  virtual ~KeyClient() = default;

  // A linearizable read.
  virtual void get(std::function<void(Result<Value>)> done) = 0;

  // Writes `bytes` if the key is still `expected`; Value{} creates it. The bytes are compared as
  // well as the revision, because a restored etcd hands out old revisions again.
  virtual void swap(Value expected, std::string bytes, std::function<void(SwapResult)> done) = 0;

  // Reports the present value, even if the key does not exist, and from then on each value that
  // differs from the last one reported. Changes in quick succession may be seen as one. It outlasts
  // any outage. Call it at most once.
  virtual void watch(std::function<void(const Value&)> listener) = 0;

  // Whether the last call, or the watch's last read, was answered. False at first.
  virtual bool reachable() const = 0;

  // Why etcd would refuse a swap even while it answers reads, as when it is over its quota or the
  // user may not write. Every swap updates this, and a watch does so about once a second.
  virtual std::optional<std::string> refusal() const = 0;
};

}  // namespace ebb::replication::etcd
