// Running scripts and functions.

#include "server/dispatch/dispatcher.h"
#include "server/scripting/script_run.h"
#include "server/scripting/scripting.h"

namespace ebb {
namespace {

constexpr size_t kFirstScriptKey = 3;
constexpr size_t kShaDigits = 40;

// What Admission should take a request to be, given what its script declares.
CommandFlags flags_to_admit(const Services& services, const Command& command, ScriptFlags script) {
  if ((script & kUndeclared) != 0) return command.flags | kReadOnly;
  const CommandFlags rest = command.flags & ~(kReadOnly | kMayReplicate);
  if ((script & kNoWrites) == 0) return rest | kWrite | ((script & kAllowOom) != 0 ? 0 : kDenyOom);
  // Then it runs, and only the commands that touch data are refused.
  if ((script & kAllowStale) != 0 && services.dispatcher.admission().refuses_data()) return rest;
  return rest | kReadOnly;
}

CommandFlags flags_of_eval(const Services& services, const Command& command, Arguments request) {
  return flags_to_admit(services, command, flags_of_script(request[1]).value_or(kUndeclared));
}

CommandFlags flags_of_evalsha(const Services& services, const Command& command, Arguments request) {
  const std::optional<Script> script = services.scripting.cache().find(request[1]);
  return flags_to_admit(services, command, script ? script->flags : kUndeclared);
}

CommandFlags flags_of_fcall(const Services& services, const Command& command, Arguments request) {
  const std::optional<Script> script = services.scripting.functions().find(request[1]);
  return flags_to_admit(services, command, script ? script->flags : kUndeclared);
}

// The first step of each handler. Returns how many keys there are.
Result<size_t> begin_script_command(const Call& call, std::string_view bad_count = {}) {
  if (call.origin() == Call::Origin::kLog) {
    return failure("Ebb applies the effects of scripts from a log, but not scripts themselves");
  }
  call.services().dispatcher.show_monitors(call.client(), call.from(0));
  const int64_t keys = EBB_TRY(integer_from(call[2], bad_count));
  if (keys < 0) return failure("ERR Number of keys can't be negative");
  if (keys > std::ssize(call.from(kFirstScriptKey))) {
    return failure("ERR Number of keys can't be greater than number of args");
  }
  return keys;
}

Status run_script(Call& call, const Script& script, size_t keys) {
  if (call.command().has(kReadOnly) && (script.flags & (kUndeclared | kNoWrites)) == 0) {
    return failure("ERR Can not execute a script with write flag using *_ro command.");
  }
  const Arguments words = call.from(kFirstScriptKey);
  ScriptRun(call, script).execute(words.first(keys), words.subspan(keys));
  // A function can keep what an earlier call has read, in a variable of its library.
  if (script.kind == ScriptKind::kEval) call.showed_only_inner_commands();
  return {};
}

Status eval(Call& call) {
  const size_t keys = EBB_TRY(begin_script_command(call));
  const Result<Script> script =
      call.services().scripting.cache().add(call[1], ScriptCache::Source::kEval);
  return script ? run_script(call, *script, keys) : std::unexpected(script.error());
}

Status evalsha(Call& call) {
  const Result<size_t> keys = begin_script_command(call);
  // What cannot be a SHA-1 is refused before the count of keys is.
  if (!keys && call[1].size() == kShaDigits) return std::unexpected(keys.error());
  const std::optional<Script> script = call.services().scripting.cache().find(call[1]);
  if (!script) return failure("NOSCRIPT No matching script. Please use EVAL.");
  return run_script(call, *script, EBB_TRY(keys));
}

Status fcall(Call& call) {
  const Result<size_t> keys = begin_script_command(call, "ERR Bad number of keys provided");
  const std::optional<Script> script = call.services().scripting.functions().find(call[1]);
  if (!script) return failure("ERR Function not found");
  return run_script(call, *script, EBB_TRY(keys));
}

}  // namespace

CommandGroup eval_commands() {
  constexpr CommandFlags kAny = kNoScript | kStale | kSkipMonitor | kNoMandatoryKeys;
  constexpr KeySpec kWritten = counted_keys(2, kReadsAndUpdates);
  constexpr KeySpec kRead = counted_keys(2, kReads);
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"eval", -3, kAny | kMayReplicate, {kWritten}, eval,
       "script numkeys [key [key ...]] [arg [arg ...]]", "Runs a Lua script.", flags_of_eval},
      {"eval_ro", -3, kAny | kReadOnly, {kRead}, eval,
       "script numkeys [key [key ...]] [arg [arg ...]]", "Runs a Lua script that may not write.",
       flags_of_eval},
      {"evalsha", -3, kAny | kMayReplicate, {kWritten}, evalsha,
       "sha1 numkeys [key [key ...]] [arg [arg ...]]", "Runs a cached script.", flags_of_evalsha},
      {"evalsha_ro", -3, kAny | kReadOnly, {kRead}, evalsha,
       "sha1 numkeys [key [key ...]] [arg [arg ...]]", "Runs a cached script that may not write.",
       flags_of_evalsha},
      {"fcall", -3, kAny | kMayReplicate, {kWritten}, fcall,
       "function numkeys [key [key ...]] [arg [arg ...]]", "Calls a function.", flags_of_fcall},
      {"fcall_ro", -3, kAny | kReadOnly, {kRead}, fcall,
       "function numkeys [key [key ...]] [arg [arg ...]]",
       "Calls a function that is flagged no-writes.", flags_of_fcall},
  };
  // clang-format on
  return {"scripting", kRows};
}

}  // namespace ebb
