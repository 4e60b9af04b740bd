#pragma once

#include <atomic>
#include <optional>
#include <utility>

#include "server/base/byte_buffer.h"
#include "server/clients/client.h"
#include "server/scripting/function_store.h"
#include "server/scripting/script_cache.h"

namespace ebb {

class ScriptRun;

// All that the server keeps for Lua.
class Scripting {
 public:
  Scripting(const Settings& settings, const Clock& clock)
      : cache_(settings), functions_(settings, clock) {}

  ScriptCache& cache() { return cache_; }
  FunctionStore& functions() { return functions_; }
  // Null unless a script is running. Other clients can find one only once it has made them -BUSY.
  ScriptRun* running() const { return running_; }

  // Whether a script that had written was interrupted since the last call.
  bool take_interrupted_writes() { return std::exchange(interrupted_writes_, false); }

  // While it is set, scripts are ended, even those that have written. Any thread may set it.
  std::atomic<bool> interrupted = false;
  // The client whose scripts may call the harmless parts of DEBUG.
  std::optional<ClientId> tester;

 private:
  friend class ScriptRun;

  ScriptCache cache_;
  FunctionStore functions_;
  ScriptRun* running_ = nullptr;
  // A script's commands have a client of their own, so that its SELECT and `setresp` stay with it.
  Client client_{0, {.address = "lua"}, nullptr, {}};
  ByteBuffer result_;
  bool interrupted_writes_ = false;
  bool warned_of_selective_replication_ = false;
};

}  // namespace ebb
