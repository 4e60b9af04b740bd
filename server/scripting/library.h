#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "persistence/common/clock.h"
#include "server/scripting/script.h"

namespace ebb {

struct LibraryFunction {
  std::string name;
  std::optional<std::string> description;
  ScriptFlags flags = 0;
  lua::Reference callback;
};

struct Library {
  std::string name;
  std::string source;
  std::map<std::string, LibraryFunction> functions;  // by name, in lower case
};

// The interpreter that all functions share. It turns a library's source into its functions, by
// running it with only `redis.register_function` and logging in sight.
class LibraryCompiler {
 public:
  struct Limits {
    size_t memory_bytes;
    Millis time;
  };

  explicit LibraryCompiler(const Clock& clock);

  // The result must not outlive this object. An error is a whole reply.
  Result<Library> compile(std::string_view source, Limits limits);

  lua::Interpreter& interpreter() { return interpreter_; }

 private:
  void show_globals(const lua::Reference& contents);

  const Clock& clock_;
  lua::Interpreter interpreter_;
  std::optional<lua::Reference> globals_for_running_;
  std::optional<lua::Reference> globals_for_loading_;
};

}  // namespace ebb
