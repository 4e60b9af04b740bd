// SCRIPT: the cache of this one server.

#include "server/base/words.h"
#include "server/commands/common/help.h"
#include "server/commands/scripting/common.h"
#include "server/dispatch/injector.h"
#include "server/scripting/script_cache.h"

namespace ebb {
namespace {

Status script_load(Call& call, ScriptCache& cache) {
  const Result<Script> script = cache.add(call[2], ScriptCache::Source::kLoad);
  if (!script) return std::unexpected(script.error());
  call.reply().bulk(script->name);
  return {};
}

Status script_exists(Call& call, ScriptCache& cache) {
  call.reply().array(call.from(2).size());
  for (const std::string_view sha : call.from(2)) {
    call.reply().integer(cache.find(sha) ? 1 : 0);
  }
  return {};
}

Status script_flush(Call& call, ScriptCache& cache) {
  if (!has_valid_flush_mode(call))
    return failure("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  cache.clear();
  call.reply().ok();
  return {};
}

Status script_debug(Call& call) {
  if (same_word(call[2], "yes") || same_word(call[2], "sync")) {
    return failure("ERR Ebb does not support the Lua debugger");
  }
  if (!same_word(call[2], "no")) return failure("ERR Use SCRIPT DEBUG YES/SYNC/NO");
  call.reply().ok();
  return {};
}

}  // namespace

CommandGroup script_commands() {
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"script", -2, 0, {}, nullptr, "", "Manages the cache of scripts."},
      {"script|load", 3, kNoScript | kStale, {}, inject<script_load>, "script",
       "Caches a script without running it, and returns its SHA-1."},
      {"script|exists", -3, kNoScript, {}, inject<script_exists>, "sha1 [sha1 ...]",
       "Says which of the scripts are cached."},
      {"script|flush", -2, kNoScript, {}, inject<script_flush>, "[ASYNC | SYNC]",
       "Empties the cache."},
      {"script|kill", 2, kNoScript | kAllowBusy, {}, inject<kill_running_script<ScriptKind::kEval>>,
       "",
       "Stops the running script, unless it has written."},
      {"script|debug", 3, kNoScript, {}, script_debug, "YES | SYNC | NO",
       "Says that there is no debugger, unless given NO."},
      {"script|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"scripting", kRows};
}

}  // namespace ebb
