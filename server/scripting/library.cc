#include "server/scripting/library.h"

#include <utility>

#include "persistence/common/check.h"
#include "server/base/words.h"
#include "server/scripting/lua/libraries.h"
#include "server/scripting/lua/read_only.h"
#include "server/scripting/lua/stack.h"
#include "server/scripting/redis_api.h"

namespace ebb {
namespace {

struct LibraryLoad final : lua::Supervisor {
  LibraryLoad(const Clock& time, Millis allowed) : clock(time), end(time.steady() + allowed) {}

  std::string_view abort_reason() override {
    return clock.steady() > end ? "ERR FUNCTION LOAD timeout" : "";
  }

  const Clock& clock;
  SteadyTime end;
  Library library;
  size_t text_bytes = 0;  // of the names and descriptions, which are copied out of Lua
};

// What `redis.register_function` was given.
struct Registration {
  std::optional<std::string> name;
  std::optional<std::string> description;
  ScriptFlags flags = 0;
  std::optional<lua::Reference> callback;
};

Result<std::string> registered_text(lua_State* state, int index, std::string_view what) {
  if (const auto text = lua::text_at(state, index)) return std::string(*text);
  return failure("ERR {} to redis.register_function must be a string", what);
}

Status take_callback(lua_State* state, int index, std::string_view what, Registration& given) {
  if (!lua_isfunction(state, index)) {
    return failure("ERR {} to redis.register_function must be a function", what);
  }
  lua_pushvalue(state, index);
  given.callback.emplace(state);
  return {};
}

Result<ScriptFlags> registered_flags(lua_State* state, int table) {
  if (!lua_istable(state, table)) {
    return failure(
        "ERR flags argument to redis.register_function must be a table representing function "
        "flags");
  }
  ScriptFlags flags = 0;
  for (int item = 1; lua_rawgeti(state, table, item), !lua_isnil(state, -1); ++item) {
    const ScriptFlags flag = script_flag_named(to_lower(lua::text_at(state, -1).value_or("")));
    if (flag == 0) return failure("ERR unknown flag given");
    flags |= flag;
    lua_pop(state, 1);
  }
  return flags;
}

Status read_named_arguments(lua_State* state, Registration& given) {
  constexpr int kKey = 2;
  constexpr int kValue = 3;
  if (!lua_istable(state, 1)) {
    return failure(
        "ERR calling redis.register_function with a single argument is only applicable to Lua "
        "table (representing named arguments).");
  }
  for (lua_pushnil(state); lua_next(state, 1) != 0; lua_settop(state, kKey)) {
    const std::string key = EBB_TRY(registered_text(state, kKey, "named argument key given"));
    if (same_word(key, "function_name")) {
      given.name = EBB_TRY(registered_text(state, kValue, "function_name argument given"));
    } else if (same_word(key, "description")) {
      given.description = EBB_TRY(registered_text(state, kValue, "description argument given"));
    } else if (same_word(key, "callback")) {
      EBB_TRY(take_callback(state, kValue, "callback argument given", given));
    } else if (same_word(key, "flags")) {
      given.flags = EBB_TRY(registered_flags(state, kValue));
    } else {
      return failure("ERR unknown argument given to redis.register_function");
    }
  }
  return {};
}

Status add_registered_function(lua_State* state, LibraryLoad& load) {
  Registration given;
  if (lua_gettop(state) == 1) {
    EBB_TRY(read_named_arguments(state, given));
  } else if (lua_gettop(state) == 2) {
    given.name = EBB_TRY(registered_text(state, 1, "first argument"));
    EBB_TRY(take_callback(state, 2, "second argument", given));
  } else {
    return failure("ERR wrong number of arguments to redis.register_function");
  }
  if (!given.name) return failure("ERR redis.register_function must get a function name argument");
  if (!given.callback) return failure("ERR redis.register_function must get a callback argument");
  EBB_TRY(check_library_name(*given.name));
  load.text_bytes += 2 * given.name->size() + (given.description ? given.description->size() : 0);
  lua::Interpreter::of(state).require_room(state, load.text_bytes);
  LibraryFunction function{*given.name, std::move(given.description), given.flags,
                           *std::move(given.callback)};
  if (!load.library.functions.try_emplace(to_lower(*given.name), std::move(function)).second) {
    return failure("ERR Function already exists in the library");
  }
  return {};
}

int api_register_function(lua_State* state) {
  auto* const load = dynamic_cast<LibraryLoad*>(lua::Interpreter::of(state).supervisor());
  if (load == nullptr) {
    lua::raise_error_table(
        state, "ERR redis.register_function can only be called on FUNCTION LOAD command");
  }
  const Status added = add_registered_function(state, *load);
  if (!added) lua::raise_error_table(state, added.error().message);
  return 0;
}

}  // namespace

LibraryCompiler::LibraryCompiler(const Clock& clock) : clock_(clock) {
  const auto opened = interpreter_.run({}, [this](lua_State* state) {
    lua::open_sandbox(state);
    add_redis_api(state);
    globals_for_running_.emplace(state);

    lua_newtable(state);
    push_basic_api(state);
    lua::set_function(state, "register_function", api_register_function);
    lua::forbid_missing_fields(state);
    add_as_api(state);
    lua::forbid_missing_fields(state);
    globals_for_loading_.emplace(state);
  });
  EBB_CHECK(opened.has_value());
}

Result<Library> LibraryCompiler::compile(std::string_view source, Limits limits) {
  LibraryLoad load(clock_, limits.time);
  load.library = {EBB_TRY(name_of_library(source)), std::string(source)};
  bool compiled = false;
  show_globals(*globals_for_loading_);
  const auto outcome = interpreter_.run({limits.memory_bytes, &load}, [&](lua_State* state) {
    compiled = lua::compile(state, without_shebang(source), "@user_function");
    if (!compiled) lua::raise(state, "Error compiling function: {}", lua::text_argument(state, -1));
    lua_call(state, 0, 0);
  });
  show_globals(*globals_for_running_);
  if (!outcome) {
    return failure("{}{}", compiled ? "ERR Error registering functions: " : "",
                   outcome.error().message);
  }
  if (load.library.functions.empty()) return failure("ERR No functions registered");
  return std::move(load.library);
}

void LibraryCompiler::show_globals(const lua::Reference& contents) {
  const auto shown = interpreter_.run({}, [&](lua_State* state) {
    contents.push(state);
    lua::set_contents(state, LUA_GLOBALSINDEX);
  });
  EBB_CHECK(shown.has_value());
}

}  // namespace ebb
