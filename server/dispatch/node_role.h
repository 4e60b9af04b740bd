#pragma once

#include <cstdint>
#include <functional>
#include <utility>

#include "replication/api/access.h"
#include "server/dispatch/command_clock.h"

namespace ebb {

class Keyspace;
class LogWriter;
class Pause;
class ReplicationService;
struct Settings;
enum class DueKeys : uint8_t;

// What this node may do with its data: serve it, change it, and delete what is due. The answers
// depend on the time, since leases lapse, so `refresh` fixes them and the keyspace's time together.
class NodeRole {
 public:
  struct Parts {
    const Settings& settings;
    CommandClock& clock;
    Keyspace& keyspace;
    LogWriter& log;
    const Pause& pause;
    ReplicationService& replication;
  };

  explicit NodeRole(const Parts& parts) : parts_(parts) {}

  // Reads the clocks and asks the node what it may do. The answers hold for requests that were read
  // before the call. It must not be called within a command.
  [[gnu::noinline]] void refresh();
  // Whether commands have taken so long since `refresh` that it must be called again.
  bool is_stale() const { return parts_.clock.latest() - refreshed_ > kFreshFor; }
  // `refresh` calls `expire_all` to delete all that is due, before the time steps back.
  void set_expire_all(std::function<void()> expire_all) { expire_all_ = std::move(expire_all); }

  replication::Access access() const { return access_; }
  // Whether this node answers commands that touch data with -MASTERDOWN.
  bool refuses_data() const {
    return access_ != replication::Access::kServe && access_ != replication::Access::kWait;
  }
  // Whether the server may change data on its own account, by expiry or eviction.
  bool may_write() const { return may_write_; }
  DueKeys due_keys() const;

 private:
  static constexpr std::chrono::microseconds kFreshFor{250};

  void step_time_back();

  const Parts parts_;
  std::function<void()> expire_all_;
  SteadyTime refreshed_;
  replication::Access access_ = replication::Access::kWait;
  bool may_write_ = false;
};

}  // namespace ebb
