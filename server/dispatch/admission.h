#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "replication/api/access.h"
#include "server/base/stopwatch.h"
#include "server/clients/client.h"
#include "server/dispatch/command.h"
#include "server/dispatch/services.h"

namespace ebb {

class Evictor;
enum class DueKeys : uint8_t;

// Decides whether a command may run now, and sets the time and the expiry rule that it runs under.
class Admission {
 public:
  enum class Verdict : uint8_t { kRun, kPark };

  explicit Admission(const Services& services);
  ~Admission();

  // Reads the clocks and asks the node what it may do. The answers hold for requests that were read
  // before the call. It must not be called within a command.
  [[gnu::noinline]] void refresh();
  // `refresh` calls this to delete all that is due, before the time steps back.
  void set_expire_all(std::function<void()> expire_all) { expire_all_ = std::move(expire_all); }
  // Estimates the steady time, once after each command.
  SteadyTime tick() { return latest_ = stopwatch_.estimate(); }
  // Refreshes if `tick` has moved on far enough to matter.
  void refresh_if_stale() {
    if (latest_ - refreshed_ > kFreshFor) refresh();
  }
  SteadyTime latest() const { return latest_; }

  // Whether the server may change data on its own account, by expiry or eviction.
  bool may_write() const { return may_write_; }

  // Whether `admit` would simply let the command run. It spares the usual request that work.
  bool plainly_admits(const Client& client, const Command& command, size_t words) const {
    constexpr CommandFlags kSpecial = kMayReplicate | kNoScript | kProtected | kRunsQueue;
    return command.has(unhindered_) && !command.has(kSpecial) && command.accepts(words) &&
           command.handler != nullptr && client.standing == Standing::kUnrestricted &&
           !client.transaction && !client.is_subscriber() && !client.monitor;
  }

  // An error is the reply. It may evict keys. `client.input` must still start with the request.
  Result<Verdict> admit(Client& client, const Command& command, Arguments arguments);

  // Whether a running script may call a command with these flags. It never waits or evicts.
  Status admit_in_script(CommandFlags flags) const;
  // Whether this node answers commands that touch data with -MASTERDOWN.
  bool refuses_data() const {
    return access_ != replication::Access::kServe && access_ != replication::Access::kWait;
  }

  // While a slow script lets other clients in, `error` is the reply to all but a few commands. It
  // must outlast that, and an empty one ends it. `admit` then neither parks nor evicts.
  void set_busy(std::string_view error) { busy_error_ = error; }
  bool busy() const { return !busy_error_.empty(); }

  // Whether the write should wait for a running snapshot.
  bool snapshot_delays(uint32_t database, const Command& command, Arguments arguments) const;

  // Host::barrier_passed. A later barrier also vouches for the reads of an earlier one.
  void settle_barriers(uint64_t ticket, std::optional<UnixTime> primary_time, Offset log_end);

  // Evicts, within a time budget, until the data fits `maxmemory`.
  enum class Room : uint8_t { kEnough, kEvicting, kNone };
  Room make_room();
  // Whether the last `make_room` ran out of time.
  bool evicting() const { return room_ == Room::kEvicting; }

 private:
  static constexpr std::chrono::microseconds kFreshFor{250};

  void step_time_back();
  DueKeys due_keys() const;
  CommandFlags find_unhindered() const;
  bool log_is_backed_up() const;
  Status check_connection(const Client& client, const Command& command, Arguments arguments) const;
  Result<Verdict> check_access(CommandFlags flags) const;
  Status check_write(CommandFlags flags) const;
  bool write_must_wait(const Client& client, const Command& command, Arguments arguments) const;
  Result<Verdict> check_barrier(Client& client) const;

  const Services& services_;
  std::unique_ptr<Evictor> evictor_;
  std::function<void()> expire_all_;
  Room room_ = Room::kEnough;
  Stopwatch stopwatch_;
  SteadyTime latest_;
  SteadyTime refreshed_;
  replication::Access access_ = replication::Access::kWait;
  bool may_write_ = false;
  CommandFlags unhindered_ = 0;  // kReadOnly and kWrite, where nothing holds such commands back
  std::string_view busy_error_;
  std::optional<uint64_t> barriers_settled_;
  std::optional<uint64_t> barriers_passed_;
  // The primary's time and the end of its log, at the last barrier that passed.
  UnixTime barrier_time_;
  Offset barrier_end_;
};

}  // namespace ebb
