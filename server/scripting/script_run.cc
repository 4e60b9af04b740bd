#include "server/scripting/script_run.h"

#include <utility>

#include "persistence/common/logging.h"
#include "server/base/event_loop.h"
#include "server/base/words.h"
#include "server/clients/clients.h"
#include "server/dispatch/admission.h"
#include "server/dispatch/command_table.h"
#include "server/dispatch/dispatcher.h"
#include "server/dispatch/permissions.h"
#include "server/keyspace/effect_log.h"
#include "server/node_link/log_writer.h"
#include "server/scripting/conversion.h"
#include "server/scripting/lua/stack.h"
#include "server/stats/stats.h"

namespace ebb {
namespace {

constexpr Millis kBusyPollInterval{1};
constexpr size_t kKeptReplyBytes = size_t{64} << 10;

void push_words(lua_State* state, Arguments words) {
  lua_createtable(state, static_cast<int>(words.size()), 0);
  int index = 0;
  for (const std::string_view word : words) {
    lua::push(state, word);
    lua_rawseti(state, -2, ++index);
  }
}

void empty_buffer(ByteBuffer& buffer) {
  buffer.truncate(0);
  buffer.shrink(kKeptReplyBytes);
}

// The turn cannot end before the script does, and the client that would kill it may be waiting.
void send_earlier_replies(const Clients& clients, const Client& caller) {
  for (const auto& [id, client] : clients.all()) {
    if (client.get() == &caller || !client->needs_flush || client->closed) continue;
    client->output.release_early();
    client->transport->flush();
  }
}

bool is_harmless_debug(const Command& command, Arguments words) {
  return command.name == "debug" &&
         (same_word(words[1], "protocol") || same_word(words[1], "sleep"));
}

}  // namespace

ScriptRun::ScriptRun(ScriptRunner& runner, Call& call, const Script& script)
    : call_(call),
      runner_(runner),
      parts_(runner.parts_),
      client_(runner_.client_),
      script_(script),
      started_(parts_.clock.tick()),
      logged_before_(parts_.effects.size()) {
  const Client& caller = call.client();
  client_.database = call.database();
  client_.protocol = Protocol::kResp2;
  client_.user = caller.user;
  client_.no_touch = caller.no_touch;
  client_.last_write = caller.last_write;
  // One short command can ask for any amount, and its reply is written before Lua gets any of it.
  client_.output.bytes().guard([this](size_t bytes) {
    reply_is_cut_ |= bytes > call_.settings().lua_memory_limit;
    return !reply_is_cut_;
  });
  runner_.running_ = this;
  parts_.effects.begin_transaction();
}

ScriptRun::~ScriptRun() {
  if (ending_ >= Ending::kInterrupted && has_written_) {
    discard_writes();
    runner_.interrupted_writes_ = ending_ == Ending::kInterrupted;
  }
  parts_.effects.end_transaction();
  parts_.admission.set_busy({});
  runner_.running_ = nullptr;
  client_.output.bytes().guard(nullptr);
  empty_buffer(client_.output.bytes());
  empty_buffer(runner_.result_);
}

void ScriptRun::execute(Arguments keys, Arguments values) {
  ByteBuffer& result = runner_.result_;
  bool counted = false;
  const auto outcome = script_.interpreter.run(
      {call_.settings().lua_memory_limit, this, call_.random().next()}, [&](lua_State* state) {
        call_function(state, keys, values);
        counted = write_reply(state, result, {call_.client().protocol, client_.protocol});
      });
  if (!outcome) {
    const lua::Fault& fault = outcome.error();
    counted = fault.counted;
    result.truncate(0);
    Reply(result, Protocol::kResp2)
        .error(fault.place.empty() ? fault.message
                                   : fmt::format("{} script: {}, on {}.", fault.message,
                                                 script_.name, fault.place));
  }
  // The dispatcher would count an error again that one of the script's commands gave.
  if (const std::string_view reply = result.view(); reply.starts_with('-')) {
    if (!counted) parts_.stats.count_error(reply.substr(1, reply.size() - 3));
    ++parts_.stats.commands[call_.command().number].failed_calls;
  }
  call_.reply().raw(result.view());
}

void ScriptRun::call_function(lua_State* state, Arguments keys, Arguments values) const {
  script_.function.push(state);
  push_words(state, keys);
  push_words(state, values);
  if (script_.kind == ScriptKind::kFunction) return lua_call(state, 2, 1);
  lua::Interpreter::of(state).set_global_for_run(state, "ARGV");
  lua::Interpreter::of(state).set_global_for_run(state, "KEYS");
  lua_call(state, 0, 1);
}

std::string_view ScriptRun::call(Arguments words) {
  ByteBuffer& reply = client_.output.bytes();
  reply.truncate(0);
  const Command* const command = parts_.commands.find(words);
  if (const Status allowed = check(command, words); allowed) {
    has_written_ |= command->has(kWrite);
    parts_.dispatcher.run_for_script(client_, call_.client(), *command, words);
  } else {
    if (command != nullptr) ++parts_.stats.commands[command->number].rejected_calls;
    answer_with_error(allowed.error().message);
  }
  if (std::exchange(reply_is_cut_, false)) {
    answer_with_error("ERR The command's reply needs more memory than lua-memory-limit allows");
  }
  return reply.view();
}

void ScriptRun::answer_with_error(std::string_view error) {
  parts_.stats.count_error(error);
  empty_buffer(client_.output.bytes());
  client_.reply().error(error);
}

Status ScriptRun::check(const Command* command, Arguments words) const {
  if (command == nullptr) return failure("ERR Unknown Redis command called from script");
  if (!command->accepts(words.size()) || command->handler == nullptr) {
    return failure("ERR Wrong number of args calling Redis command from script");
  }
  const bool tests = runner_.tester == call_.client().id && is_harmless_debug(*command, words);
  if (command->has(kNoScript) && !tests) {
    return failure("ERR This Redis command is not allowed from script");
  }
  EBB_TRY(parts_.authorizer.check(call_.client(), *command, words, acl::Context::kScript));
  const bool read_only = call_.command().has(kReadOnly) || (script_.flags & kNoWrites) != 0;
  if (read_only && command->has(kWrite | kMayReplicate)) {
    return failure("ERR Write commands are not allowed from read-only scripts.");
  }
  // Once a script has written, it is not refused halfway for the state of the server.
  if (!has_written_) {
    const CommandFlags waived = (script_.flags & kAllowOom) != 0 ? kDenyOom : 0;
    EBB_TRY(parts_.admission.admit_in_script(command->flags & ~waived));
  }
  return check_sizes(*command, words);
}

// A script can build a request that no client could send and no replica would parse, and its
// effects wait in memory until it ends.
Status ScriptRun::check_sizes(const Command& command, Arguments words) const {
  size_t bytes = command.has(kWrite | kMayReplicate) ? parts_.effects.size() - logged_before_ : 0;
  for (const std::string_view word : words) {
    if (word.size() > call_.settings().proto_max_bulk_len) {
      return failure("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
    }
    bytes += word.size();
  }
  if (bytes <= call_.settings().lua_memory_limit) return {};
  return failure("ERR Script's commands need more memory than lua-memory-limit allows");
}

Result<bool> ScriptRun::is_permitted(Arguments words) const {
  const Command* const command = parts_.commands.find(words);
  if (command == nullptr) return failure("ERR Invalid command passed to redis.acl_check_cmd()");
  if (!command->accepts(words.size())) {
    return failure("ERR Wrong number of args for redis.acl_check_cmd()");
  }
  return ebb::is_permitted(call_.client(), *command, words);
}

void ScriptRun::warn_of_selective_replication() {
  if (std::exchange(runner_.warned_of_selective_replication_, true)) return;
  log_warning("Script {} called redis.set_repl, which has no effect: every write is logged",
              script_.name);
}

std::string_view ScriptRun::abort_reason() {
  const SteadyTime now = parts_.clock.tick();
  const Millis threshold = call_.settings().busy_reply_threshold;
  if (threshold > Millis(0) && elapsed() >= threshold && ending_ == Ending::kNone &&
      now - others_served_ >= kBusyPollInterval) {
    if (!parts_.admission.busy()) {
      log_warning("Script {} is still running after {} ms. Other clients are told -BUSY",
                  script_.name, elapsed().count());
      parts_.admission.set_busy(busy_error());
      send_earlier_replies(parts_.clients, call_.client());
    }
    parts_.loop.poll();
    others_served_ = parts_.clock.tick();
  }
  if (ending_ == Ending::kNone && runner_.interrupted.load(std::memory_order_relaxed)) {
    log_warning("Ending script {}, which keeps this node from changing its role", script_.name);
    ending_ = Ending::kInterrupted;
  }
  if (ending_ == Ending::kInterrupted) return "ERR Script ended, as this node is changing its role";
  return ending_ == Ending::kNone ? "" : "ERR Script killed by user with SCRIPT KILL...";
}

Millis ScriptRun::elapsed() const {
  return std::chrono::floor<Millis>(parts_.clock.latest() - started_);
}

std::string_view ScriptRun::busy_error() const {
  if (script_.kind == ScriptKind::kEval) {
    return "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.";
  }
  return "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.";
}

Status ScriptRun::kill(ScriptKind kind) {
  if (has_written_) {
    return failure(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
        "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
        "NOSAVE command.");
  }
  if (kind != script_.kind) return failure("{}", busy_error());
  log_info("Killing script {}", script_.name);
  ending_ = std::max(ending_, Ending::kKilled);
  return {};
}

// The data now stands at no position in the log, so nobody may see or save it.
void ScriptRun::discard_writes() const {
  log_warning("Abandoning script {} and what it has written", script_.name);
  parts_.effects.abandon_transaction();
  parts_.log.set_loading(true);
  for (const auto& [id, client] : parts_.clients.all()) parts_.clients.close(*client);
}

}  // namespace ebb
