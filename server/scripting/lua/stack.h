#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <lua5.1/lua.hpp>
#include <optional>
#include <string_view>
#include <utility>

// Small helpers for Lua's stack. Ebb links the build of Lua whose errors are C++ exceptions, so any
// of these, and most of Lua's own functions, may throw, and destructors do run.
namespace ebb::lua {

inline void push(lua_State* state, std::string_view text) {
  lua_pushlstring(state, text.empty() ? "" : text.data(), text.size());
}

// Of a string, or of a number, which is turned into a string where it stands.
inline std::optional<std::string_view> text_at(lua_State* state, int index) {
  size_t size = 0;
  const char* const text = lua_tolstring(state, index, &size);
  if (text == nullptr) return std::nullopt;
  return std::string_view(text, size);
}

inline std::string_view text_argument(lua_State* state, int index) {
  size_t size = 0;
  const char* const text = luaL_checklstring(state, index, &size);
  return {text, size};
}

// Pushes a field of the table at the absolute `index`, ignoring its metatable. Returns its type.
inline int push_field(lua_State* state, int index, std::string_view name) {
  push(state, name);
  lua_rawget(state, index);
  return lua_type(state, -1);
}

// These two set a field of the table on top.
inline void set_function(lua_State* state, const char* name, lua_CFunction function) {
  lua_pushcfunction(state, function);
  lua_setfield(state, -2, name);
}
inline void set_text(lua_State* state, const char* name, std::string_view text) {
  push(state, text);
  lua_setfield(state, -2, name);
}

// Rounds towards zero. What does not fit becomes the least integer, as it does in Redis on x86.
inline int64_t truncated(lua_Number number) {
  return number >= -0x1p63 && number < 0x1p63 ? static_cast<int64_t>(number) : INT64_MIN;
}

[[noreturn]] inline void raise_top(lua_State* state) {
  lua_error(state);
  std::unreachable();
}

// Raises a string that starts with the script's position, as Lua's own errors do.
template <typename... Args>
[[noreturn]] void raise(lua_State* state, fmt::format_string<Args...> format, Args&&... args) {
  luaL_checkstack(state, 2, "no room for an error");
  luaL_where(state, 1);
  push(state, fmt::format(format, std::forward<Args>(args)...));
  lua_concat(state, 2);
  raise_top(state);
}

// The field that marks an error table whose error is in the statistics already.
inline constexpr const char* kCountedField = "ignore_error_stats_update";

// Pushes {err = error}, which is how the `redis` API reports. `error` starts with its code.
inline void push_error_table(lua_State* state, std::string_view error, bool counted = false) {
  lua_createtable(state, 0, 2);
  set_text(state, "err", error);
  if (!counted) return;
  lua_pushboolean(state, 1);
  lua_setfield(state, -2, kCountedField);
}

[[noreturn]] inline void raise_error_table(lua_State* state, std::string_view error) {
  push_error_table(state, error);
  raise_top(state);
}

}  // namespace ebb::lua
