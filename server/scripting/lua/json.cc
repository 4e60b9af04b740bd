// lua-cjson behind guards. It allocates with malloc, unseen by the memory limit; keeps sizes in an
// `int` (CVE-2022-24834); exits if memory runs out; and leaks if Lua refuses it some. So each call
// is first shown to fit, and then runs with the limit lifted.

#include <algorithm>

#include "server/scripting/lua/interpreter.h"
#include "server/scripting/lua/libraries.h"
#include "server/scripting/lua/stack.h"

extern "C" int luaopen_cjson(lua_State* state);

namespace ebb::lua {
namespace {

// Each guard's upvalues are a holder, which those of one module share, and its function's name.
constexpr int kHolder = lua_upvalueindex(1);
constexpr int kFunctionName = lua_upvalueindex(2);
// The holder's slots.
constexpr int kRealModule = 1;
constexpr int kIsShared = 2;  // the global `cjson`, whose settings last for one run
constexpr int kChangedInRun = 3;

void push_new_real_module(lua_State* state) {
  lua_pushcfunction(state, luaopen_cjson);
  lua_call(state, 0, 1);
  lua_getfield(state, -1, "encode_keep_buffer");
  lua_pushboolean(state, 0);
  lua_call(state, 1, 0);
}

lua_Number this_run(lua_State* state) {
  return static_cast<lua_Number>(Interpreter::of(state).run_number());
}

void push_real_function(lua_State* state, const char* name) {
  lua_rawgeti(state, kHolder, kChangedInRun);
  if (!lua_isnil(state, -1) && lua_tonumber(state, -1) != this_run(state)) {
    push_new_real_module(state);
    lua_rawseti(state, kHolder, kRealModule);
    lua_pushnil(state);
    lua_rawseti(state, kHolder, kChangedInRun);
  }
  lua_rawgeti(state, kHolder, kRealModule);
  lua_getfield(state, -1, name);
  lua_replace(state, -3);
  lua_pop(state, 1);
}

int call_real_function(lua_State* state) {
  push_real_function(state, lua_tostring(state, kFunctionName));
  lua_insert(state, 1);
  const Interpreter::Unlimited unlimited(Interpreter::of(state));
  if (lua_pcall(state, lua_gettop(state) - 1, LUA_MULTRET, 0) != 0) {
    raise(state, "{}", text_at(state, -1).value_or("cjson failed"));
  }
  return lua_gettop(state);
}

// Adds up the most that a value can encode to. A small table can stand for a vast text, by holding
// another many times over or by being sparse.
class JsonMeasurer {
 public:
  explicit JsonMeasurer(lua_State* state) : state_(state), interpreter_(Interpreter::of(state)) {
    push_real_function(state, "encode_max_depth");
    lua_call(state, 0, 1);
    push_real_function(state, "encode_sparse_array");
    lua_call(state, 0, 3);
    deepest_ = lua_tointeger(state, -4);
    sparse_ratio_ = lua_tonumber(state, -2);
    safe_length_ = lua_tonumber(state, -1);
    lua_pop(state, 4);
  }

  void add_value(int index, int depth) {
    constexpr size_t kLongestScalar = 32;
    constexpr size_t kLongestEscape = 6;
    interpreter_.step(state_);
    const int type = lua_type(state_, index);
    add(kLongestScalar + (type == LUA_TSTRING ? lua_objlen(state_, index) * kLongestEscape : 0));
    if (type == LUA_TTABLE) add_table(index, depth + 1);
  }

 private:
  void add_table(int index, int depth) {
    if (depth > deepest_ || lua_checkstack(state_, 2 * LUA_MINSTACK) == 0) {
      raise(state_, "Cannot serialise, excessive nesting ({})", depth);
    }
    lua_Number items = 0;
    lua_Number length = 0;
    for (lua_pushnil(state_); lua_next(state_, index) != 0; lua_pop(state_, 1)) {
      const int key = lua_gettop(state_) - 1;
      if (lua_type(state_, key) == LUA_TNUMBER) {
        // cjson keeps the length in an `int` too.
        length = std::max(length, std::min<lua_Number>(lua_tonumber(state_, key), INT32_MAX));
        ++items;
        add_value(key, depth);  // it is spelled out if the table turns out to be an object
      } else if (lua_type(state_, key) == LUA_TSTRING) {
        add_value(key, depth);
      }
      add_value(key + 1, depth);
    }
    // cjson may not see the highest key, which can overflow or be collected first. So a table that
    // looks too sparse to be an array counts as the longest array that is not.
    if (sparse_ratio_ > 0) length = std::min(length, std::max(items * sparse_ratio_, safe_length_));
    add(static_cast<size_t>(length) * std::string_view("null,").size());
  }

  void add(size_t bytes) { interpreter_.require_room(state_, bytes_ += bytes); }

  lua_State* state_;
  Interpreter& interpreter_;
  lua_Integer deepest_;
  lua_Number sparse_ratio_;
  lua_Number safe_length_;
  size_t bytes_ = 0;
};

int encode_json(lua_State* state) {
  luaL_argcheck(state, lua_gettop(state) == 1, 1, "expected 1 argument");
  JsonMeasurer(state).add_value(1, 0);
  return call_real_function(state);
}

int decode_json(lua_State* state) {
  constexpr size_t kBytesPerValue = 96;
  luaL_argcheck(state, lua_gettop(state) == 1, 1, "expected 1 argument");
  const std::string_view text = text_argument(state, 1);
  const auto values = static_cast<size_t>(std::ranges::count_if(
      text, [](char byte) { return byte == ',' || byte == ':' || byte == '[' || byte == '{'; }));
  Interpreter::of(state).require_room(state, 2 * text.size() + values * kBytesPerValue);
  return call_real_function(state);
}

int configure_json(lua_State* state) {
  const bool changes = lua_gettop(state) > 0;
  push_real_function(state, "encode");  // drops an earlier run's settings
  lua_rawgeti(state, kHolder, kIsShared);
  if (changes && lua_toboolean(state, -1) != 0) {
    lua_pushnumber(state, this_run(state));
    lua_rawseti(state, kHolder, kChangedInRun);
  }
  lua_pop(state, 2);
  return call_real_function(state);
}

// A buffer that is kept would be outside the limit, once for each module that a script makes.
int report_json_buffer_setting(lua_State* state) {
  lua_settop(state, 0);
  return call_real_function(state);
}

void push_json_module(lua_State* state, bool shared);

int new_json_module(lua_State* state) {
  push_json_module(state, /*shared=*/false);
  return 1;
}

void push_json_module(lua_State* state, bool shared) {
  lua_createtable(state, 3, 0);
  const int holder = lua_gettop(state);
  lua_pushboolean(state, static_cast<int>(shared));
  lua_rawseti(state, holder, kIsShared);
  push_new_real_module(state);

  lua_newtable(state);
  for (const char* const name : {"null", "_NAME", "_VERSION"}) {
    lua_getfield(state, -2, name);
    lua_setfield(state, -2, name);
  }
  const auto add = [&](const char* name, lua_CFunction function) {
    lua_pushvalue(state, holder);
    lua_pushstring(state, name);
    lua_pushcclosure(state, function, 2);
    lua_setfield(state, -2, name);
  };
  add("encode", encode_json);
  add("decode", decode_json);
  add("encode_keep_buffer", report_json_buffer_setting);
  for (const char* const name :
       {"encode_sparse_array", "encode_max_depth", "decode_max_depth", "encode_number_precision",
        "encode_invalid_numbers", "decode_invalid_numbers"}) {
    add(name, configure_json);
  }
  set_function(state, "new", new_json_module);

  lua_insert(state, -2);
  lua_rawseti(state, holder, kRealModule);
  lua_replace(state, holder);
}

}  // namespace

void push_cjson(lua_State* state) {
  push_json_module(state, /*shared=*/true);
}

}  // namespace ebb::lua
