#pragma once

#include <atomic>
#include <optional>
#include <utility>

#include "server/base/byte_buffer.h"
#include "server/clients/client.h"

namespace ebb {

class Admission;
class Authorizer;
class Clients;
class CommandClock;
class CommandTable;
class Dispatcher;
class EffectLog;
class EventLoop;
class LogWriter;
class ScriptRun;
struct Stats;

// What each ScriptRun needs of the server, and what lasts from one run to the next.
class ScriptRunner {
 public:
  struct Parts {
    EventLoop& loop;
    CommandClock& clock;
    Stats& stats;
    Clients& clients;
    const CommandTable& commands;
    const Authorizer& authorizer;
    Admission& admission;
    Dispatcher& dispatcher;
    EffectLog& effects;
    LogWriter& log;
  };

  explicit ScriptRunner(const Parts& parts) : parts_(parts) {}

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

  const Parts parts_;
  ScriptRun* running_ = nullptr;
  // A script's commands have a client of their own, so that its SELECT and `setresp` stay with it.
  Client client_{0, {.address = "lua"}, nullptr, {}};
  ByteBuffer result_;
  bool interrupted_writes_ = false;
  bool warned_of_selective_replication_ = false;
};

}  // namespace ebb
