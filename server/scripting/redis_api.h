#pragma once

#include <string>
#include <string_view>

struct lua_State;

// The `redis` table, which scripts also know as `server`.
namespace ebb {

// Adds it to the table on top, which is to be the globals' contents. Its functions need a ScriptRun
// as the interpreter's supervisor.
void add_redis_api(lua_State* state);

// Pushes a table with the part that needs no ScriptRun: logging and the version.
void push_basic_api(lua_State* state);
// Moves the table on top into the one below it, read-only, under both of the API's names.
void add_as_api(lua_State* state);

// In lower case.
std::string sha1_hex(std::string_view bytes);

}  // namespace ebb
