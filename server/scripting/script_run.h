#pragma once

#include <chrono>
#include <string_view>

#include "server/clients/client.h"
#include "server/dispatch/call.h"
#include "server/scripting/script.h"
#include "server/scripting/script_runner.h"

namespace ebb {

// One run of a script, within the EVAL or FCALL that asked for it. To everyone else it is a single
// command: time stands still, and its effects are one transaction in the log.
class ScriptRun final : public lua::Supervisor {
 public:
  ScriptRun(ScriptRunner& runner, Call& call, const Script& script);
  ~ScriptRun() override;
  ScriptRun(const ScriptRun&) = delete;
  ScriptRun& operator=(const ScriptRun&) = delete;

  // Runs the script and replies, with an error if need be.
  void execute(Arguments keys, Arguments values);

  // For the `redis` API.

  // Runs or refuses a command. Its reply, in RESP, lasts until the next one.
  std::string_view call(Arguments words);
  Result<bool> is_permitted(Arguments words) const;
  void set_protocol(Protocol protocol) { client_.protocol = protocol; }
  void warn_of_selective_replication();
  // Once the script has run for `busy-reply-threshold`, this also answers other clients.
  std::string_view abort_reason() override;

  // For commands that run meanwhile.

  const Script& script() const { return script_; }
  Arguments request() const { return call_.from(0); }
  Millis elapsed() const;
  std::string_view busy_error() const;
  // Fails if the script has written, or is not of that kind.
  Status kill(ScriptKind kind);
  // For SHUTDOWN NOSAVE. What the script has written never reaches the log, and nobody sees it.
  void abandon() { ending_ = Ending::kAbandoned; }

 private:
  enum class Ending : uint8_t { kNone, kKilled, kInterrupted, kAbandoned };

  void call_function(lua_State* state, Arguments keys, Arguments values) const;
  Status check(const Command* command, Arguments words) const;
  Status check_sizes(const Command& command, Arguments words) const;
  void answer_with_error(std::string_view error);
  void discard_writes() const;

  Call& call_;
  ScriptRunner& runner_;
  const ScriptRunner::Parts& parts_;
  Client& client_;
  const Script script_;
  const SteadyTime started_;
  const size_t logged_before_;
  SteadyTime others_served_;
  bool has_written_ = false;
  bool reply_is_cut_ = false;  // that of the command being called
  Ending ending_ = Ending::kNone;
};

}  // namespace ebb
