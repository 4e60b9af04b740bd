#include "server/scripting/script_cache.h"

#include <utility>

#include "persistence/common/check.h"
#include "server/base/words.h"
#include "server/config/settings.h"
#include "server/scripting/lua/libraries.h"
#include "server/scripting/lua/stack.h"
#include "server/scripting/redis_api.h"

namespace ebb {
namespace {

// The cache takes at most this fraction of `lua-memory-limit`.
constexpr size_t kCacheShare = 16;
constexpr size_t kBytesPerCachedScript = 256;

std::unique_ptr<lua::Interpreter> make_eval_interpreter() {
  auto interpreter = std::make_unique<lua::Interpreter>();
  const auto opened = interpreter->run({}, [](lua_State* state) {
    lua::open_sandbox(state);
    add_redis_api(state);
  });
  EBB_CHECK(opened.has_value());
  return interpreter;
}

}  // namespace

Result<Script> ScriptCache::add(std::string_view text, Source source) {
  std::string sha = sha1_hex(text);
  if (const auto known = by_sha_.find(sha); known != by_sha_.end()) {
    return use(known->second, std::max(source, known->second->source));
  }
  Cached fresh = EBB_TRY(compile(text, std::move(sha), source));
  make_room(fresh.bytes);
  script_bytes_ += fresh.bytes;
  Queue& queue = queue_of(source);
  const auto cached = queue.insert(queue.end(), std::move(fresh));
  by_sha_.emplace(cached->sha, cached);
  return use(cached, source);
}

std::optional<Script> ScriptCache::find(std::string_view sha) {
  const auto known = by_sha_.find(to_lower(sha));
  if (known == by_sha_.end()) return std::nullopt;
  return use(known->second, known->second->source);
}

void ScriptCache::clear() {
  by_sha_.clear();
  evaluated_.clear();
  loaded_.clear();
  script_bytes_ = 0;
  interpreter_.reset();
}

Result<ScriptCache::Cached> ScriptCache::compile(std::string_view text, std::string sha,
                                                 Source source) {
  const ScriptFlags flags = EBB_TRY(flags_of_script(text));
  if (!interpreter_) interpreter_ = make_eval_interpreter();
  const uint64_t allocated_before = interpreter_->bytes_ever_allocated();
  std::optional<lua::Reference> function;
  const auto compiled = interpreter_->run({settings_.lua_memory_limit}, [&](lua_State* state) {
    if (!lua::compile(state, without_shebang(text), "@user_script")) {
      lua::raise(state, "Error compiling script (new function): {}", lua::text_argument(state, -1));
    }
    function.emplace(state);
  });
  if (!function) return failure("{}", compiled.error().message);
  // Strings that a script shares with another cost no new memory now, but may outlive that other
  // script.
  const size_t bytes =
      kBytesPerCachedScript +
      std::max(text.size(), interpreter_->bytes_ever_allocated() - allocated_before);
  return Cached{std::move(sha), flags, source, bytes, *std::move(function)};
}

Script ScriptCache::use(Queue::iterator cached, Source source) {
  Queue& queue = queue_of(source);
  queue.splice(queue.end(), queue_of(std::exchange(cached->source, source)), cached);
  return {ScriptKind::kEval, cached->sha, cached->flags, *interpreter_, cached->function};
}

void ScriptCache::make_room(size_t bytes) {
  while (!by_sha_.empty() && script_bytes_ + bytes > settings_.lua_memory_limit / kCacheShare) {
    Queue& queue = evaluated_.empty() ? loaded_ : evaluated_;
    script_bytes_ -= queue.front().bytes;
    by_sha_.erase(queue.front().sha);
    queue.pop_front();
  }
}

}  // namespace ebb
