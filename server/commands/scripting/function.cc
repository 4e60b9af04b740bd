// FUNCTION: the libraries. Commands that change them are logged as they were sent.

#include <array>
#include <bit>

#include "persistence/rdb/dump_payload.h"
#include "server/base/glob.h"
#include "server/base/words.h"
#include "server/commands/common/help.h"
#include "server/commands/scripting/common.h"
#include "server/dispatch/injector.h"
#include "server/scripting/function_store.h"
#include "server/scripting/script_runner.h"

namespace ebb {
namespace {

using enum FunctionStore::Policy;

// Libraries are data, so a command that tells of them is admitted as a read, and its reply waits
// for the log to be committed. The rows' flags cannot say so, since to Redis these are not reads.
CommandFlags flags_of_a_read(const ScriptLookup& /*lookup*/, const Command& command,
                             Arguments /*request*/) {
  return command.flags | kReadOnly;
}

void hold_reply_until_commit(const Call& call) {
  call.client().output.shows_data();
}

Status add_libraries(Call& call, FunctionStore& functions, std::span<const std::string> sources,
                     FunctionStore::Policy policy) {
  using enum FunctionStore::Sender;
  EBB_TRY(
      functions.add(sources, policy, call.origin() == Call::Origin::kLog ? kLogOrFile : kClient));
  call.keyspace().count_change();
  return {};
}

Status function_load(Call& call, FunctionStore& functions) {
  const Arguments options = call.from(2).first(call.size() - 3);
  for (const std::string_view option : options) {
    if (!same_word(option, "replace")) {
      return failure("ERR Unknown option given: {}", option);
    }
  }
  const std::array source{std::string(call[call.size() - 1])};
  const std::string name = EBB_TRY(name_of_library(source.front()));
  if (options.empty() && functions.libraries().contains(name)) {
    return failure("ERR Library '{}' already exists", name);
  }
  EBB_TRY(add_libraries(call, functions, source, kReplace));
  call.reply().bulk(name);
  return {};
}

Status function_delete(Call& call, FunctionStore& functions) {
  if (!functions.remove(call[2])) return failure("ERR Library not found");
  call.keyspace().count_change();
  call.reply().ok();
  return {};
}

Status function_flush(Call& call, FunctionStore& functions) {
  if (call.size() > 3) return subcommand_syntax_error(call);
  if (!has_valid_flush_mode(call)) {
    return failure("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  }
  if (!functions.libraries().empty()) call.keyspace().count_change();
  functions.clear();
  call.reply().ok();
  return {};
}

Status function_dump(Call& call, const FunctionStore& functions) {
  hold_reply_until_commit(call);
  call.reply().bulk(write_libraries_payload(functions.sources(), call.settings().rdbcompression));
  return {};
}

Status function_restore(Call& call, FunctionStore& functions) {
  if (call.size() > 4) return subcommand_syntax_error(call);
  Options options(call.from(3));
  const auto policy = options.accept("replace") ? kReplace
                      : options.accept("flush") ? kFlush
                                                : kAppend;
  if (!options.done() && !options.accept("append")) {
    return failure(
        "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
  }
  if (!dump_payload_is_intact(call[2])) {
    return failure("ERR DUMP payload version or checksum are wrong");
  }
  const Result<std::vector<std::string>> sources = read_libraries_payload(call[2]);
  if (!sources) return failure("ERR {}", sources.error().message);
  EBB_TRY(add_libraries(call, functions, *sources, policy));
  call.reply().ok();
  return {};
}

void describe_function(Reply reply, const LibraryFunction& function) {
  reply.map(3);
  reply.bulk("name");
  reply.bulk(function.name);
  reply.bulk("description");
  reply.bulk_or_null(function.description);
  reply.bulk("flags");
  reply.set(std::popcount(function.flags));
  for (const auto& [name, flag] : kScriptFlagNames) {
    if ((function.flags & flag) != 0) reply.status(name);
  }
}

void describe_library(Reply reply, const Library& library, bool with_source) {
  reply.map(with_source ? 4 : 3);
  reply.bulk("library_name");
  reply.bulk(library.name);
  reply.bulk("engine");
  reply.bulk("LUA");
  reply.bulk("functions");
  reply.array(library.functions.size());
  for (const auto& [key, function] : library.functions) describe_function(reply, function);
  if (!with_source) return;
  reply.bulk("library_code");
  reply.bulk(library.source);
}

Status function_list(Call& call, const FunctionStore& functions) {
  bool with_source = false;
  std::optional<std::string_view> pattern;
  for (Options options(call.from(2)); !options.done();) {
    if (!with_source && options.accept("withcode")) {
      with_source = true;
    } else if (!pattern && options.accept("libraryname")) {
      if (options.done()) return failure("ERR library name argument was not given");
      pattern = options.next();
    } else {
      return failure("ERR Unknown argument {}", options.next());
    }
  }
  const Reply reply = call.reply();
  const size_t start = reply.position();
  size_t listed = 0;
  hold_reply_until_commit(call);
  for (const auto& [name, library] : functions.libraries()) {
    if (pattern && !glob_match(*pattern, name, /*ignore_case=*/true)) continue;
    describe_library(reply, library, with_source);
    ++listed;
  }
  reply.array_at(start, listed);
  return {};
}

void describe_run(Reply reply, const ScriptRun& run) {
  reply.map(3);
  reply.bulk("name");
  reply.bulk(run.script().name);
  reply.bulk("command");
  reply.bulks(run.request());
  reply.bulk("duration_ms");
  reply.integer(run.elapsed().count());
}

Status function_stats(Call& call, const FunctionStore& functions, const ScriptRunner& runner) {
  const ScriptRun* const run = runner.running();
  if (run != nullptr && run->script().kind == ScriptKind::kEval) {
    return failure("{}", run->busy_error());
  }
  // Nothing is committed while a function runs, and this is how to learn which one it is.
  if (run == nullptr) hold_reply_until_commit(call);
  const Reply reply = call.reply();
  reply.map(2);
  reply.bulk("running_script");
  run == nullptr ? reply.null() : describe_run(reply, *run);
  reply.bulk("engines");
  reply.map(1);
  reply.bulk("LUA");
  reply.map(2);
  reply.bulk("libraries_count");
  reply.count(functions.libraries().size());
  reply.bulk("functions_count");
  reply.count(functions.function_count());
  return {};
}

}  // namespace

CommandGroup function_commands() {
  constexpr CommandFlags kChanges = kNoScript | kWrite;
  constexpr CommandFlags kWhileBusy = kNoScript | kAllowBusy;
  // clang-format off
  static constexpr CommandSpec kRows[] = {
      {"function", -2, 0, {}, nullptr, "", "Manages libraries of functions."},
      {"function|load", -3, kChanges | kDenyOom, {}, inject<function_load>,
       "[REPLACE] function-code",
       "Adds a library, and returns its name."},
      {"function|delete", 3, kChanges, {}, inject<function_delete>, "library-name",
       "Removes a library."},
      {"function|flush", -2, kChanges, {}, inject<function_flush>, "[ASYNC | SYNC]",
       "Removes all libraries."},
      {"function|list", -2, kNoScript, {}, inject<function_list>,
       "[LIBRARYNAME pattern] [WITHCODE]",
       "Describes the libraries and their functions.", flags_of_a_read},
      {"function|dump", 2, kNoScript, {}, inject<function_dump>, "",
       "Returns all libraries, in Redis's format.", flags_of_a_read},
      {"function|restore", -3, kChanges | kDenyOom, {}, inject<function_restore>,
       "serialized-value [FLUSH | APPEND | REPLACE]", "Adds the libraries of a dump."},
      {"function|stats", 2, kWhileBusy, {}, inject<function_stats>, "",
       "Describes the running function, and counts the libraries.", flags_of_a_read},
      {"function|kill", 2, kWhileBusy, {}, inject<kill_running_script<ScriptKind::kFunction>>, "",
       "Stops the running function, unless it has written."},
      {"function|help", 2, kLoading | kStale, {}, help_from_table, "", "Prints this help."},
  };
  // clang-format on
  return {"scripting", kRows};
}

}  // namespace ebb
