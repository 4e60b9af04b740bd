#pragma once

#include <absl/container/flat_hash_map.h>

#include <list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "server/scripting/script.h"

namespace ebb {

struct Settings;

// The scripts that EVAL and SCRIPT LOAD have compiled, and their interpreter. They are no part of
// the data: clients send a script again when they are told NOSCRIPT.
class ScriptCache {
 public:
  // Scripts that came by SCRIPT LOAD are evicted only once no others are left.
  enum class Source : uint8_t { kEval, kLoad };

  explicit ScriptCache(const Settings& settings) : settings_(settings) {}

  // Compiles it, unless it is there already. An error is a whole reply.
  Result<Script> add(std::string_view text, Source source);
  // In any letter case. It counts as a use.
  std::optional<Script> find(std::string_view sha);
  void clear();

  size_t size() const { return by_sha_.size(); }
  size_t script_bytes() const { return script_bytes_; }
  size_t interpreter_bytes() const { return interpreter_ ? interpreter_->memory_bytes() : 0; }

 private:
  struct Cached {
    std::string sha;
    ScriptFlags flags;
    Source source;
    size_t bytes;
    lua::Reference function;
  };
  using Queue = std::list<Cached>;  // the longest unused comes first

  Queue& queue_of(Source source) { return source == Source::kEval ? evaluated_ : loaded_; }
  Result<Cached> compile(std::string_view text, std::string sha, Source source);
  Script use(Queue::iterator cached, Source source);
  void make_room(size_t bytes);

  const Settings& settings_;
  std::unique_ptr<lua::Interpreter> interpreter_;  // made on first use
  Queue evaluated_;
  Queue loaded_;
  absl::flat_hash_map<std::string, Queue::iterator> by_sha_;
  size_t script_bytes_ = 0;
};

}  // namespace ebb
