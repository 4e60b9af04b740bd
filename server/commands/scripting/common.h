#pragma once

#include "server/scripting/script_run.h"
#include "server/scripting/script_runner.h"

// What SCRIPT and FUNCTION share.
namespace ebb {

template <ScriptKind kKind>
Status kill_running_script(Call& call, const ScriptRunner& runner) {
  ScriptRun* const run = runner.running();
  if (run == nullptr) return failure("NOTBUSY No scripts in execution right now.");
  EBB_TRY(run->kill(kKind));
  call.reply().ok();
  return {};
}

// Whether FLUSH is followed by nothing, SYNC or ASYNC, all of which free at once.
inline bool has_valid_flush_mode(const Call& call) {
  Options options(call.from(2));
  if (!options.accept("sync")) options.accept("async");
  return options.done();
}

}  // namespace ebb
