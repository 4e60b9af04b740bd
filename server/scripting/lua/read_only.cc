#include "server/scripting/lua/read_only.h"

#include "server/scripting/lua/stack.h"

namespace ebb::lua {
namespace {

// The registry's view of nothing, which `getmetatable` gives for any view.
constexpr const char* kEmptyView = "empty view";

int refuse_write(lua_State* state) {
  raise(state, "Attempt to modify a readonly table");
}

int refuse_missing_field(lua_State* state) {
  raise(state, "Script attempted to access nonexistent global variable '{}'",
        text_at(state, 2).value_or("?"));
}

}  // namespace

void make_view(lua_State* state) {
  lua_newtable(state);
  lua_createtable(state, 0, 3);
  lua_pushvalue(state, -3);
  lua_setfield(state, -2, "__index");
  set_function(state, "__newindex", refuse_write);

  lua_getfield(state, LUA_REGISTRYINDEX, kEmptyView);
  if (lua_isnil(state, -1)) {
    lua_pop(state, 1);
    lua_pushboolean(state, 0);  // ends the recursion
    lua_setfield(state, LUA_REGISTRYINDEX, kEmptyView);
    lua_newtable(state);
    make_view(state);
    lua_pushvalue(state, -1);
    lua_setfield(state, LUA_REGISTRYINDEX, kEmptyView);
  }
  lua_setfield(state, -2, "__metatable");
  lua_setmetatable(state, -2);
  lua_replace(state, -2);
}

void set_contents(lua_State* state, int view) {
  lua_getmetatable(state, view);
  lua_insert(state, -2);
  lua_setfield(state, -2, "__index");
  lua_pop(state, 1);
}

bool push_contents(lua_State* state, int index) {
  if (luaL_getmetafield(state, index, "__newindex") == 0) return false;
  const bool is_view = lua_tocfunction(state, -1) == refuse_write;
  lua_pop(state, 1);
  return is_view && luaL_getmetafield(state, index, "__index") != 0;
}

void refuse_view(lua_State* state, int index) {
  if (lua_istable(state, index) && push_contents(state, index)) refuse_write(state);
}

void forbid_missing_fields(lua_State* state) {
  lua_createtable(state, 0, 1);
  set_function(state, "__index", refuse_missing_field);
  lua_setmetatable(state, -2);
}

}  // namespace ebb::lua
