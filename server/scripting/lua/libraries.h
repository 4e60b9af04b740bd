#pragma once

struct lua_State;

// What scripts may use besides the `redis` API. docs/scripting.md lists what is guarded, and why.
namespace ebb::lua {

// Call it once on a new state. It makes the globals a view (see read_only.h) of a table with the
// safe part of Lua's standard library and the libraries below, and pushes that table.
void open_sandbox(lua_State* state);

// Each pushes its library's table.
void push_cjson(lua_State* state);
void push_cmsgpack(lua_State* state);
void push_struct(lua_State* state);

}  // namespace ebb::lua
