#pragma once

#include <cstdint>
#include <string_view>

#include "server/scripting/lua/interpreter.h"
#include "server/scripting/script_flags.h"

namespace ebb {

enum class ScriptKind : uint8_t { kEval, kFunction };

// Something that can be run: a cached script or a library's function. It lasts until the cache or
// the libraries next change.
struct Script {
  ScriptKind kind;
  std::string_view name;  // a script's is its SHA-1
  ScriptFlags flags;
  lua::Interpreter& interpreter;
  const lua::Reference& function;
};

}  // namespace ebb
