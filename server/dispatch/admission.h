#pragma once

#include <cstdint>
#include <string_view>

#include "server/clients/client.h"
#include "server/dispatch/command.h"
#include "server/dispatch/node_role.h"

namespace ebb {

class Authorizer;
class MemoryLimit;
class ReadBarriers;
class StorageService;

// Decides whether a command runs now, is parked until something changes, or is refused.
class Admission {
 public:
  struct Parts {
    const Settings& settings;
    const Authorizer& authorizer;
    const Pause& pause;
    Keyspace& keyspace;
    const LogWriter& log;
    NodeRole& role;
    MemoryLimit& memory_limit;
    ReadBarriers& barriers;
    StorageService& storage;
    ReplicationService& replication;
    ScriptLookup scripts;
  };

  enum class Verdict : uint8_t { kRun, kPark };

  explicit Admission(const Parts& parts) : parts_(parts) {}

  // Refreshes the role, and works out which commands may take the fast path. Call it after reading
  // requests and before admitting them, and never within a command.
  [[gnu::noinline]] void refresh();
  void refresh_if_stale() {
    if (parts_.role.is_stale()) refresh();
  }

  // Whether `admit` would simply let the command run. It spares the usual request that work.
  bool takes_fast_path(const Client& client, const Command& command, size_t words) const {
    constexpr CommandFlags kSpecial = kMayReplicate | kNoScript | kProtected | kRunsQueue;
    return command.has(fast_path_) && !command.has(kSpecial) && command.accepts(words) &&
           command.handler != nullptr && client.authorization == Authorization::kUnrestricted &&
           !client.transaction && !client.is_subscriber() && !client.monitor;
  }

  // An error is the reply. It may evict keys. `client.input` must still start with the request.
  Result<Verdict> admit(Client& client, const Command& command, Arguments arguments);
  // Whether a running script may call a command with these flags. It never waits or evicts.
  Status admit_in_script(CommandFlags flags) const;
  // The flags by which a request is admitted. Those of EVAL and FCALL depend on the script.
  CommandFlags flags_of(const Command& command, Arguments arguments) const {
    return command.script_flags == nullptr
               ? command.flags
               : command.script_flags(parts_.scripts, command, arguments);
  }

  // While a slow script lets other clients in, `error` is the reply to all but a few commands, and
  // `admit` neither parks nor evicts. The text must last until an empty one ends that state.
  void set_busy(std::string_view error) { busy_error_ = error; }
  bool busy() const { return !busy_error_.empty(); }

 private:
  CommandFlags find_fast_path() const;
  bool log_is_backed_up() const;
  Status check_connection(const Client& client, const Command& command, Arguments arguments) const;
  Result<Verdict> check_access(CommandFlags flags) const;
  Status check_write(CommandFlags flags) const;
  bool write_must_wait(const Client& client, const Command& command, Arguments arguments) const;

  const Parts parts_;
  CommandFlags fast_path_ = 0;  // kReadOnly and kWrite, where nothing holds such commands back
  std::string_view busy_error_;
};

}  // namespace ebb
