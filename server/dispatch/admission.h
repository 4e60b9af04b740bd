#pragma once

#include <cstdint>

#include "replication/base/access.h"
#include "server/clients/client.h"
#include "server/dispatch/command.h"
#include "server/dispatch/services.h"

namespace ebb {

// Decides whether a command may run now, and sets the time and the expiry rule that it runs under.
class Admission {
 public:
  enum class Verdict : uint8_t { kRun, kPark };

  explicit Admission(const Services& services) : services_(services) {}

  // Reads the clocks and asks the node what it may do. The answers hold for requests that were read
  // before the call. It must not be called within a command.
  void refresh();
  // Reads the steady clock, once after each command.
  SteadyTime tick();
  // Refreshes if `tick` has moved on far enough to matter.
  void refresh_if_stale() {
    if (latest_ - refreshed_ > kFreshFor) refresh();
  }
  SteadyTime latest() const { return latest_; }

  // Whether the server may change data on its own account, by expiry or eviction.
  bool may_write() const { return may_write_; }

  // An error is the reply. It may evict keys. `client.input` must still start with the request.
  Result<Verdict> admit(Client& client, const Command& command, Arguments arguments);

  // Whether the write should wait for a running snapshot.
  bool snapshot_delays(uint32_t database, const Command& command, Arguments arguments) const;

  // Evicts, within a time budget, until the data fits `maxmemory`.
  enum class Room : uint8_t { kEnough, kEvicting, kNone };
  Room make_room();

 private:
  static constexpr std::chrono::microseconds kFreshFor{250};

  Status check_connection(const Client& client, const Command& command) const;
  Result<Verdict> check_node(CommandFlags any, CommandFlags all) const;
  Status check_write() const;
  Result<Verdict> check_barrier(Client& client) const;
  bool snapshot_delays(const Client& client, const Command& command, Arguments arguments) const;

  const Services& services_;
  SteadyTime latest_;
  SteadyTime refreshed_;
  replication::Access access_ = replication::Access::kWait;
  bool may_write_ = false;
};

}  // namespace ebb
