#include "server/scripting/redis_api.h"

#include <absl/container/inlined_vector.h>
#include <absl/strings/escaping.h>
#include <openssl/sha.h>

#include <array>

#include "persistence/common/logging.h"
#include "server/base/numbers.h"
#include "server/base/version.h"
#include "server/scripting/conversion.h"
#include "server/scripting/lua/read_only.h"
#include "server/scripting/lua/stack.h"
#include "server/scripting/script_run.h"

namespace ebb {
namespace {

using ScriptWords = absl::InlinedVector<std::string_view, 8>;

constexpr int kReplicateEverywhere = 3;
constexpr int kRedisVersionNumber = 0x00'07'02'04;
static_assert(kRedisVersion == "7.2.4");

ScriptRun& run_of(lua_State* state) {
  auto* const run = dynamic_cast<ScriptRun*>(lua::Interpreter::of(state).supervisor());
  if (run == nullptr) lua::raise_error_table(state, "ERR This can only be called from a script");
  return *run;
}

// The words last as long as the arguments stay on the stack.
Result<ScriptWords> command_words(lua_State* state) {
  const int count = lua_gettop(state);
  if (count == 0) {
    return failure("ERR Please specify at least one argument for this redis lib call");
  }
  ScriptWords words;
  for (int index = 1; index <= count; ++index) {
    if (lua_type(state, index) == LUA_TNUMBER) {
      // Lua's own conversion keeps only 14 digits.
      const lua_Number number = lua_tonumber(state, index);
      const int64_t whole = lua::truncated(number);
      const bool is_whole = static_cast<lua_Number>(whole) == number;
      lua::push(state, (is_whole ? NumberText(whole) : NumberText(number)).view());
      lua_replace(state, index);
    }
    const std::optional<std::string_view> word = lua::text_at(state, index);
    if (!word) return failure("ERR Lua redis lib command arguments must be strings or integers");
    words.push_back(*word);
  }
  return words;
}

// Pushes the reply, and returns whether it is other than an error.
bool push_outcome_of_command(lua_State* state) {
  ScriptRun& run = run_of(state);
  lua::Interpreter::of(state).check_in(state);
  const Result<ScriptWords> words = command_words(state);
  if (!words) {
    lua::push_error_table(state, words.error().message);
    return false;
  }
  const std::string_view reply = run.call(*words);
  lua_settop(state, 0);  // the arguments may fill the stack
  push_reply(state, reply);
  return !reply.starts_with('-');
}

int api_call(lua_State* state) {
  if (!push_outcome_of_command(state)) lua::raise_top(state);
  return 1;
}

int api_pcall(lua_State* state) {
  push_outcome_of_command(state);
  return 1;
}

int api_acl_check_cmd(lua_State* state) {
  const Result<ScriptWords> words = command_words(state);
  if (!words) lua::raise_error_table(state, words.error().message);
  const Result<bool> permitted = run_of(state).is_permitted(*words);
  if (!permitted) lua::raise_error_table(state, permitted.error().message);
  lua_pushboolean(state, static_cast<int>(*permitted));
  return 1;
}

int api_setresp(lua_State* state) {
  if (lua_gettop(state) != 1) {
    lua::raise_error_table(state, "ERR redis.setresp() requires one argument.");
  }
  const int64_t version = lua::truncated(lua_tonumber(state, 1));
  if (version != 2 && version != 3)
    lua::raise_error_table(state, "ERR RESP version must be 2 or 3.");
  run_of(state).set_protocol(static_cast<Protocol>(version));
  return 0;
}

// The mode is ignored: the AOF and the replicas share one log, and a write that it lacked would be
// lost in a failover or a restart.
int api_set_repl(lua_State* state) {
  if (lua_gettop(state) != 1) {
    lua::raise_error_table(state, "ERR redis.set_repl() requires one argument.");
  }
  const int64_t targets = lua::truncated(lua_tonumber(state, 1));
  if (targets < 0 || targets > kReplicateEverywhere) {
    lua::raise_error_table(
        state, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
  }
  if (targets != kReplicateEverywhere) run_of(state).warn_of_selective_replication();
  return 0;
}

int api_replicate_commands(lua_State* state) {
  lua_pushboolean(state, 1);
  return 1;
}

// Outside the debugger these two do nothing in Redis either.
int api_breakpoint(lua_State* state) {
  lua_pushboolean(state, 0);
  return 1;
}

int api_debug(lua_State* /*state*/) {
  return 0;
}

int api_sha1hex(lua_State* state) {
  if (lua_gettop(state) != 1) lua::raise_error_table(state, "ERR wrong number of arguments");
  lua::push(state, sha1_hex(lua::text_at(state, 1).value_or("")));
  return 1;
}

bool has_one_string_or_push_error(lua_State* state) {
  if (lua_gettop(state) == 1 && lua_type(state, 1) == LUA_TSTRING) return true;
  lua::push_error_table(state, "ERR wrong number or type of arguments");
  return false;
}

int api_error_reply(lua_State* state) {
  if (!has_one_string_or_push_error(state)) return 1;
  const std::string_view text = lua::text_argument(state, 1);
  push_error_reply(state, text.substr(text.starts_with('-') ? 1 : 0), /*counted=*/false);
  return 1;
}

int api_status_reply(lua_State* state) {
  if (!has_one_string_or_push_error(state)) return 1;
  lua_createtable(state, 0, 1);
  lua::set_text(state, "ok", lua::text_argument(state, 1));
  return 1;
}

int api_log(lua_State* state) {
  constexpr size_t kLongestLine = size_t{64} << 10;
  constexpr std::array kLevels{LogLevel::kDebug, LogLevel::kDebug, LogLevel::kInfo,
                               LogLevel::kWarning};
  if (lua_gettop(state) < 2) {
    lua::raise_error_table(state, "ERR redis.log() requires two arguments or more.");
  }
  if (lua_isnumber(state, 1) == 0) {
    lua::raise_error_table(state, "ERR First argument must be a number (log level).");
  }
  const int64_t level = lua::truncated(lua_tonumber(state, 1));
  if (level < 0 || level >= std::ssize(kLevels)) {
    lua::raise_error_table(state, "ERR Invalid debug level.");
  }
  std::string line = "A script says:";
  for (int index = 2; index <= lua_gettop(state) && line.size() < kLongestLine; ++index) {
    if (const auto text = lua::text_at(state, index)) {
      line.append(" ").append(text->substr(0, kLongestLine));
    }
  }
  log_line(kLevels[level], line);
  return 0;
}

void set_constants(lua_State* state, std::initializer_list<std::pair<const char*, int>> constants) {
  for (const auto& [name, value] : constants) {
    lua_pushinteger(state, value);
    lua_setfield(state, -2, name);
  }
}

}  // namespace

void add_redis_api(lua_State* state) {
  push_basic_api(state);
  lua::set_function(state, "call", api_call);
  lua::set_function(state, "pcall", api_pcall);
  lua::set_function(state, "acl_check_cmd", api_acl_check_cmd);
  lua::set_function(state, "setresp", api_setresp);
  lua::set_function(state, "set_repl", api_set_repl);
  lua::set_function(state, "replicate_commands", api_replicate_commands);
  lua::set_function(state, "breakpoint", api_breakpoint);
  lua::set_function(state, "debug", api_debug);
  lua::set_function(state, "sha1hex", api_sha1hex);
  lua::set_function(state, "error_reply", api_error_reply);
  lua::set_function(state, "status_reply", api_status_reply);
  set_constants(state, {{"REPL_NONE", 0},
                        {"REPL_AOF", 1},
                        {"REPL_SLAVE", 2},
                        {"REPL_REPLICA", 2},
                        {"REPL_ALL", kReplicateEverywhere}});
  add_as_api(state);
}

void push_basic_api(lua_State* state) {
  lua_newtable(state);
  lua::set_function(state, "log", api_log);
  lua::set_text(state, "REDIS_VERSION", kRedisVersion);
  set_constants(state, {{"LOG_DEBUG", 0},
                        {"LOG_VERBOSE", 1},
                        {"LOG_NOTICE", 2},
                        {"LOG_WARNING", 3},
                        {"REDIS_VERSION_NUM", kRedisVersionNumber}});
}

void add_as_api(lua_State* state) {
  lua::make_view(state);
  lua_pushvalue(state, -1);
  lua_setfield(state, -3, "redis");
  lua_setfield(state, -2, "server");
}

std::string sha1_hex(std::string_view bytes) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest;
  SHA1(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), digest.data());
  return absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), digest.size()});
}

}  // namespace ebb
