// Lua's standard library and lua-bitop, less what reaches outside, and with guards around the
// functions that would write to a view, escape the supervisor or crash.

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <string>

#include "server/scripting/lua/interpreter.h"
#include "server/scripting/lua/libraries.h"
#include "server/scripting/lua/read_only.h"
#include "server/scripting/lua/stack.h"

extern "C" int luaopen_bit(lua_State* state);

namespace ebb::lua {
namespace {

using Names = std::initializer_list<const char*>;

// A guard's first upvalue is the function that it stands for. That runs in the guard's own frame,
// so its errors name the right function and line.
int call_original(lua_State* state) {
  return lua_tocfunction(state, lua_upvalueindex(1))(state);
}

// For fields of the table on top.
void guard(lua_State* state, Names names, lua_CFunction replacement) {
  for (const char* const name : names) {
    lua_getfield(state, -1, name);
    lua_pushcclosure(state, replacement, 1);
    lua_setfield(state, -2, name);
  }
}

int guarded_write(lua_State* state) {
  refuse_view(state, 1);
  return call_original(state);
}

int guarded_read(lua_State* state) {
  if (lua_istable(state, 1) && push_contents(state, 1)) lua_replace(state, 1);
  return call_original(state);
}

// Its upvalue is the guarded `next`.
int pairs_through_views(lua_State* state) {
  luaL_checktype(state, 1, LUA_TTABLE);
  lua_pushvalue(state, lua_upvalueindex(1));
  lua_pushvalue(state, 1);
  lua_pushnil(state);
  return 3;
}

// The original computes the count in an `int`, which can overflow (CVE-2025-46817).
int guarded_unpack(lua_State* state) {
  luaL_checktype(state, 1, LUA_TTABLE);
  const int64_t first = luaL_optint(state, 2, 1);
  const int64_t last = luaL_optint(state, 3, static_cast<int>(lua_objlen(state, 1)));
  if (last - first >= LUAI_MAXCSTACK) raise(state, "too many results to unpack");
  return call_original(state);
}

int load_text(lua_State* state, std::string_view source, const char* name) {
  if (compile(state, source, name)) return 1;
  lua_pushnil(state);
  lua_insert(state, -2);
  return 2;
}

int load_from_string(lua_State* state) {
  const std::string_view source = text_argument(state, 1);
  return load_text(state, source, luaL_optstring(state, 2, source.data()));
}

// The pieces are gathered first, so that no Lua code runs in the middle of the parser.
int load_from_reader(lua_State* state) {
  luaL_checktype(state, 1, LUA_TFUNCTION);
  const char* const name = luaL_optstring(state, 2, "=(load)");
  luaL_Buffer source;
  luaL_buffinit(state, &source);
  while (true) {
    Interpreter::of(state).step(state);
    lua_pushvalue(state, 1);
    const bool failed = lua_pcall(state, 0, 1, 0) != 0;
    if (failed || (!lua_isnil(state, -1) && lua_isstring(state, -1) == 0)) {
      if (!failed) push(state, "reader function must return a string");
      lua_pushnil(state);
      lua_insert(state, -2);
      return 2;
    }
    if (lua_objlen(state, -1) == 0) break;
    luaL_addvalue(&source);
  }
  lua_pop(state, 1);
  luaL_pushresult(&source);
  return load_text(state, text_argument(state, -1), name);
}

// As in Redis, an error table is caught as its text.
int guarded_pcall(lua_State* state) {
  const int results = call_original(state);
  if (lua_toboolean(state, 1) == 0 && lua_istable(state, 2)) {
    push_field(state, 2, "err");
    lua_isstring(state, -1) != 0 ? lua_replace(state, 2) : lua_settop(state, 2);
  }
  return results;
}

// The supervisor's error is raised inside a hook, where a handler would run with hooks off.
int handle_unless_stopping(lua_State* state) {
  if (Interpreter::of(state).stopping()) return 1;
  lua_pushvalue(state, lua_upvalueindex(1));
  lua_insert(state, 1);
  lua_call(state, 1, 1);
  return 1;
}

int guarded_xpcall(lua_State* state) {
  luaL_checkany(state, 2);
  lua_settop(state, 2);
  lua_pushcclosure(state, handle_unless_stopping, 1);
  return call_original(state);
}

int guarded_collectgarbage(lua_State* state) {
  const std::string_view option = luaL_optstring(state, 1, "collect");
  if (option == "stop" || option.starts_with("set"))
    Interpreter::of(state).note_collector_changed();
  return call_original(state);
}

// Lua exits the process if memory is refused to a coroutine that is not running, so the room for
// the arguments is made beforehand. A coroutine also counts its instructions anew, so many short
// ones would never meet the hook.
void prepare_to_resume(lua_State* state, lua_State* coroutine) {
  if (coroutine == nullptr) return;
  Interpreter& interpreter = Interpreter::of(state);
  interpreter.check_in(state);
  interpreter.require_room(state, 0);
  const Interpreter::Unlimited unlimited(interpreter);
  lua_checkstack(coroutine, lua_gettop(state) + 1);
}

int guarded_resume(lua_State* state) {
  prepare_to_resume(state, lua_tothread(state, 1));
  return call_original(state);
}

// What `wrap` makes looks for its coroutine in the first upvalue, so the original is the second.
int resume_wrapped(lua_State* state) {
  prepare_to_resume(state, lua_tothread(state, lua_upvalueindex(1)));
  return lua_tocfunction(state, lua_upvalueindex(2))(state);
}

int guarded_wrap(lua_State* state) {
  call_original(state);
  lua_getupvalue(state, -1, 1);
  lua_insert(state, -2);
  lua_pushcclosure(state, resume_wrapped, 2);
  return 1;
}

// The matcher recurses, with no bound, once for each repetition or capture in the pattern.
void refuse_deep_pattern(lua_State* state) {
  constexpr ptrdiff_t kDeepest = 5000;
  const std::string_view pattern = text_argument(state, 2);
  const auto recurses = [](char byte) { return std::string_view("?*+-()").contains(byte); };
  if (std::ssize(pattern) > kDeepest && std::ranges::count_if(pattern, recurses) > kDeepest) {
    raise(state, "pattern too complex");
  }
}

int guarded_match(lua_State* state) {
  refuse_deep_pattern(state);
  return call_original(state);
}

int guarded_find(lua_State* state) {
  const bool plain = lua_toboolean(state, 4) != 0;
  return plain ? call_original(state) : guarded_match(state);
}

// The generator of drand48, so that a seed gives the numbers that it gives in Redis.
int next_random(lua_State* state) {
  constexpr uint64_t kMask = (uint64_t{1} << 48) - 1;
  uint64_t& bits = Interpreter::of(state).random_state();
  bits = (bits * 0x5deece66d + 0xb) & kMask;
  const double fraction = static_cast<double>((bits >> 17) % INT32_MAX) / INT32_MAX;
  const int count = lua_gettop(state);
  if (count > 2) raise(state, "wrong number of arguments");
  if (count == 0) {
    lua_pushnumber(state, fraction);
    return 1;
  }
  const double least = count == 2 ? luaL_checkint(state, 1) : 1;
  const double most = luaL_checkint(state, count);
  luaL_argcheck(state, least <= most, count, "interval is empty");
  lua_pushnumber(state, std::floor(fraction * (most - least + 1)) + least);
  return 1;
}

int seed_random(lua_State* state) {
  const uint64_t seed = static_cast<uint32_t>(luaL_checkinteger(state, 1));
  Interpreter::of(state).random_state() = seed << 16 | 0x330e;
  return 0;
}

// The original negates the width, and overruns its buffer for the least one (CVE-2024-31449).
int guarded_tohex(lua_State* state) {
  if (!lua_isnone(state, 2)) {
    const lua_Number width = luaL_checknumber(state, 2);
    lua_pushnumber(state, std::isnan(width) ? 8 : std::clamp<lua_Number>(width, -8, 8));
    lua_replace(state, 2);
  }
  return call_original(state);
}

void push_library(lua_State* state, lua_CFunction open, const char* name) {
  lua_pushcfunction(state, open);
  lua_pushstring(state, name);
  lua_call(state, 1, 1);
}

// Moves the table on top into the one below it, as a view.
void add_library(lua_State* state, const char* name) {
  make_view(state);
  lua_setfield(state, -2, name);
}

// Not among them: dofile, loadfile and print, which reach outside; getfenv and setfenv, which reach
// other scripts; and newproxy, whose finalizers would run at any time, unsupervised.
void add_basic_functions(lua_State* state) {
  push_library(state, luaopen_base, "");
  lua_pop(state, 1);
  for (const char* const name :
       {"_VERSION", "assert", "collectgarbage", "error", "gcinfo", "getmetatable", "ipairs", "next",
        "pcall", "rawequal", "rawget", "rawset", "select", "setmetatable", "tonumber", "tostring",
        "type", "unpack", "xpcall"}) {
    lua_getglobal(state, name);
    lua_setfield(state, -2, name);
  }
  guard(state, {"rawset", "setmetatable"}, guarded_write);
  guard(state, {"rawget", "next"}, guarded_read);
  guard(state, {"unpack"}, guarded_unpack);
  guard(state, {"pcall"}, guarded_pcall);
  guard(state, {"xpcall"}, guarded_xpcall);
  guard(state, {"collectgarbage"}, guarded_collectgarbage);
  set_function(state, "loadstring", load_from_string);
  set_function(state, "load", load_from_reader);
  lua_getfield(state, -1, "next");
  lua_pushcclosure(state, pairs_through_views, 1);
  lua_setfield(state, -2, "pairs");
}

void add_coroutine_library(lua_State* state) {
  lua_getglobal(state, LUA_COLIBNAME);
  guard(state, {"resume"}, guarded_resume);
  guard(state, {"wrap"}, guarded_wrap);
  add_library(state, LUA_COLIBNAME);
  // `resume` makes this string on a coroutine that is not running. If it exists, that cannot fail.
  lua_pushboolean(state, 1);
  lua_setfield(state, LUA_REGISTRYINDEX, "C stack overflow");
}

void add_string_library(lua_State* state) {
  push_library(state, luaopen_string, LUA_STRLIBNAME);
  guard(state, {"find"}, guarded_find);
  guard(state, {"match", "gmatch", "gfind", "gsub"}, guarded_match);
  add_library(state, LUA_STRLIBNAME);

  // All strings share a metatable, which leads to the library's contents.
  push(state, "");
  lua_getmetatable(state, -1);
  lua_newtable(state);
  lua_getfield(state, -4, LUA_STRLIBNAME);
  lua_setfield(state, -2, "__index");
  add_library(state, "__metatable");
  lua_pop(state, 2);
}

}  // namespace

void open_sandbox(lua_State* state) {
  lua_newtable(state);
  add_basic_functions(state);
  add_coroutine_library(state);
  add_string_library(state);

  push_library(state, luaopen_table, LUA_TABLIBNAME);
  guard(state, {"insert", "remove", "sort"}, guarded_write);
  add_library(state, LUA_TABLIBNAME);

  push_library(state, luaopen_math, LUA_MATHLIBNAME);
  set_function(state, "random", next_random);
  set_function(state, "randomseed", seed_random);
  add_library(state, LUA_MATHLIBNAME);

  push_library(state, luaopen_bit, "bit");
  guard(state, {"tohex"}, guarded_tohex);
  add_library(state, "bit");

  push_cjson(state);
  add_library(state, "cjson");
  push_cmsgpack(state);
  add_library(state, "cmsgpack");
  push_struct(state);
  add_library(state, "struct");

  forbid_missing_fields(state);
  lua_pushvalue(state, -1);
  make_view(state);
  lua_pushvalue(state, -1);
  lua_setfield(state, -3, "_G");
  lua_replace(state, LUA_GLOBALSINDEX);
}

}  // namespace ebb::lua
