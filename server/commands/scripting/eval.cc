// Running scripts and functions.

#include "server/clients/clients.h"
#include "server/dispatch/injector.h"
#include "server/dispatch/node_role.h"
#include "server/scripting/function_store.h"
#include "server/scripting/script_cache.h"
#include "server/scripting/script_run.h"
#include "server/scripting/script_runner.h"

namespace ebb {
namespace {

constexpr size_t kFirstScriptKey = 3;
constexpr size_t kShaDigits = 40;

// What Admission should take a request to be, given what its script declares.
CommandFlags flags_to_admit(const NodeRole& role, const Command& command, ScriptFlags script) {
  if ((script & kUndeclared) != 0) return command.flags | kReadOnly;
  const CommandFlags rest = command.flags & ~(kReadOnly | kMayReplicate);
  if ((script & kNoWrites) == 0) return rest | kWrite | ((script & kAllowOom) != 0 ? 0 : kDenyOom);
  // A script that allows stale data runs on such a node, and only its commands that touch data are
  // refused.
  if ((script & kAllowStale) != 0 && role.refuses_data()) return rest;
  return rest | kReadOnly;
}

CommandFlags flags_of_eval(const ScriptLookup& lookup, const Command& command, Arguments request) {
  return flags_to_admit(lookup.role, command, flags_of_script(request[1]).value_or(kUndeclared));
}

CommandFlags flags_of_evalsha(const ScriptLookup& lookup, const Command& command,
                              Arguments request) {
  const std::optional<Script> script = lookup.cache.find(request[1]);
  return flags_to_admit(lookup.role, command, script ? script->flags : kUndeclared);
}

CommandFlags flags_of_fcall(const ScriptLookup& lookup, const Command& command, Arguments request) {
  const std::optional<Script> script = lookup.functions.find(request[1]);
  return flags_to_admit(lookup.role, command, script ? script->flags : kUndeclared);
}

// The first step of each handler. Returns how many keys there are.
Result<size_t> begin_script_command(const Call& call, Clients& clients,
                                    std::string_view bad_count = {}) {
  if (call.origin() == Call::Origin::kLog) {
    return failure("Ebb applies the effects of scripts from a log, but not scripts themselves");
  }
  clients.show_monitors(call.client(), call.from(0));
  const int64_t keys = EBB_TRY(integer_from(call[2], bad_count));
  if (keys < 0) return failure("ERR Number of keys can't be negative");
  if (keys > std::ssize(call.from(kFirstScriptKey))) {
    return failure("ERR Number of keys can't be greater than number of args");
  }
  return keys;
}

Status run_script(Call& call, ScriptRunner& runner, const Script& script, size_t keys) {
  if (call.command().has(kReadOnly) && (script.flags & (kUndeclared | kNoWrites)) == 0) {
    return failure("ERR Can not execute a script with write flag using *_ro command.");
  }
  const Arguments words = call.from(kFirstScriptKey);
  ScriptRun(runner, call, script).execute(words.first(keys), words.subspan(keys));
  // A function can keep what an earlier call has read, in a variable of its library.
  if (script.kind == ScriptKind::kEval) call.showed_only_inner_commands();
  return {};
}

Status eval(Call& call, Clients& clients, ScriptCache& cache, ScriptRunner& runner) {
  const size_t keys = EBB_TRY(begin_script_command(call, clients));
  const Result<Script> script = cache.add(call[1], ScriptCache::Source::kEval);
  return script ? run_script(call, runner, *script, keys) : std::unexpected(script.error());
}

Status evalsha(Call& call, Clients& clients, ScriptCache& cache, ScriptRunner& runner) {
  const Result<size_t> keys = begin_script_command(call, clients);
  // What cannot be a SHA-1 is refused before the count of keys is.
  if (!keys && call[1].size() == kShaDigits) return std::unexpected(keys.error());
  const std::optional<Script> script = cache.find(call[1]);
  if (!script) return failure("NOSCRIPT No matching script. Please use EVAL.");
  return run_script(call, runner, *script, EBB_TRY(keys));
}

Status fcall(Call& call, Clients& clients, const FunctionStore& functions, ScriptRunner& runner) {
  const Result<size_t> keys =
      begin_script_command(call, clients, "ERR Bad number of keys provided");
  const std::optional<Script> script = functions.find(call[1]);
  if (!script) return failure("ERR Function not found");
  return run_script(call, runner, *script, EBB_TRY(keys));
}

}  // namespace

CommandGroup eval_commands() {
  constexpr CommandFlags kAny = kNoScript | kStale | kSkipMonitor | kNoMandatoryKeys;
  constexpr KeySpec kWritten = counted_keys(2, kReadsAndUpdates);
  constexpr KeySpec kRead = counted_keys(2, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"eval", -3, kAny | kMayReplicate, {kWritten}, inject<eval>,
       "script numkeys [key [key ...]] [arg [arg ...]]", "Runs a Lua script.", flags_of_eval},
      {"eval_ro", -3, kAny | kReadOnly, {kRead}, inject<eval>,
       "script numkeys [key [key ...]] [arg [arg ...]]", "Runs a Lua script that may not write.",
       flags_of_eval},
      {"evalsha", -3, kAny | kMayReplicate, {kWritten}, inject<evalsha>,
       "sha1 numkeys [key [key ...]] [arg [arg ...]]", "Runs a cached script.", flags_of_evalsha},
      {"evalsha_ro", -3, kAny | kReadOnly, {kRead}, inject<evalsha>,
       "sha1 numkeys [key [key ...]] [arg [arg ...]]", "Runs a cached script that may not write.",
       flags_of_evalsha},
      {"fcall", -3, kAny | kMayReplicate, {kWritten}, inject<fcall>,
       "function numkeys [key [key ...]] [arg [arg ...]]", "Calls a function.", flags_of_fcall},
      {"fcall_ro", -3, kAny | kReadOnly, {kRead}, inject<fcall>,
       "function numkeys [key [key ...]] [arg [arg ...]]",
       "Calls a function that is flagged no-writes.", flags_of_fcall},
  };
  // clang-format on
  return {"scripting", kRows};
}

}  // namespace ebb
