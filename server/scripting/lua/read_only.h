#pragma once

struct lua_State;

// Read-only tables, which stock Lua lacks. Scripts get an empty table, a *view*, whose metatable
// reads from the real one, the *contents*, and refuses writes. Scripts can reach neither that
// metatable nor the contents, and the functions that bypass metatables are taught about views.
namespace ebb::lua {

// Replaces the table on top with a view of it.
void make_view(lua_State* state);

// Makes the view at `view` show the table on top, which is popped.
void set_contents(lua_State* state, int view);

// If the value at `index` is a view, pushes its contents and returns true.
bool push_contents(lua_State* state, int index);

// Raises an error if the value at `index` is a view.
void refuse_view(lua_State* state, int index);

// Makes reading a missing field of the table on top an error, as it is for globals.
void forbid_missing_fields(lua_State* state);

}  // namespace ebb::lua
