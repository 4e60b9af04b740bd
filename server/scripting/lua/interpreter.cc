#include "server/scripting/lua/interpreter.h"

#include "server/base/memory.h"
#include "server/scripting/lua/read_only.h"
#include "server/scripting/lua/stack.h"

namespace ebb::lua {
namespace {

// These stay at the bottom of the main stack, so that starting a run allocates nothing.
constexpr int kFaultHandlerSlot = 1;
constexpr int kBodyCallerSlot = 2;

// Lua 5.1 keeps some sizes in an `int`, such as that of a long bracket in its lexer.
constexpr size_t kLargestBlock = size_t{1} << 30;
constexpr int kRunsPerCollectorStep = 50;
constexpr int kFramesSearched = 8;
constexpr std::string_view kOutOfMemory =
    "ERR Script needs more memory than lua-memory-limit allows";

using Body = absl::FunctionRef<void(lua_State*)>;

int call_body(lua_State* state) {
  const Body& body = *static_cast<Body*>(lua_touserdata(state, 1));
  lua_pop(state, 1);
  body(state);
  return 0;
}

void set_global(lua_State* state, const char* name) {
  push_contents(state, LUA_GLOBALSINDEX);
  lua_insert(state, -2);
  lua_setfield(state, -2, name);
  lua_pop(state, 1);
}

// This calls no metamethod, since the script must not run again after it has failed.
Fault describe_error(lua_State* state) {
  switch (lua_type(state, 1)) {
    case LUA_TTABLE: {
      push_field(state, 1, "err");
      Fault fault{std::string(text_at(state, -1).value_or("ERR unknown error"))};
      push_field(state, 1, kCountedField);
      fault.counted = lua_toboolean(state, -1) != 0;
      return fault;
    }
    case LUA_TBOOLEAN:
      return {lua_toboolean(state, 1) != 0 ? "ERR true" : "ERR false"};
    default:
      return {fmt::format("ERR {}", text_at(state, 1).value_or(luaL_typename(state, 1)))};
  }
}

std::string innermost_place(lua_State* state) {
  lua_Debug frame;
  for (int level = 1; level <= kFramesSearched && lua_getstack(state, level, &frame) != 0;
       ++level) {
    lua_getinfo(state, "Sl", &frame);
    if (frame.currentline > 0) return fmt::format("{}:{}", frame.source, frame.currentline);
  }
  return {};
}

}  // namespace

Interpreter::Interpreter() : state_(lua_newstate(reallocate_block, this)) {
  lua_pushcfunction(state_, record_fault);
  lua_pushcfunction(state_, call_body);
}

Interpreter::~Interpreter() {
  lua_close(state_);
}

Interpreter& Interpreter::of(lua_State* state) {
  void* owner = nullptr;
  lua_getallocf(state, &owner);
  return *static_cast<Interpreter*>(owner);
}

std::expected<void, Fault> Interpreter::run(const RunOptions& options, Body body) {
  ++runs_;
  options_ = options;
  stopping_ = false;
  lua_sethook(state_, on_count, LUA_MASKCOUNT, kStepsPerCheck);
  lua_pushvalue(state_, kBodyCallerSlot);
  lua_pushlightuserdata(state_, &body);
  const int outcome = lua_pcall(state_, 1, 0, kFaultHandlerSlot);
  lua_settop(state_, kBodyCallerSlot);
  options_ = {};
  tidy_up(options.memory_limit, outcome == LUA_ERRMEM);

  if (outcome == 0) return {};
  if (outcome == LUA_ERRRUN) return std::unexpected(std::exchange(fault_, {}));
  return std::unexpected(
      Fault{std::string(outcome == LUA_ERRMEM ? kOutOfMemory : "ERR error in error handling")});
}

// Lua 5.1 does not collect when an allocation fails, so one run's garbage could fail the next.
void Interpreter::tidy_up(size_t memory_limit, bool ran_out) {
  for (const char* const name : lent_globals_) {
    lua_pushnil(state_);
    set_global(state_, name);
  }
  lent_globals_.clear();
  if (std::exchange(collector_changed_, false)) {
    lua_gc(state_, LUA_GCSETPAUSE, LUAI_GCPAUSE);
    lua_gc(state_, LUA_GCSETSTEPMUL, LUAI_GCMUL);
    lua_gc(state_, LUA_GCRESTART, 0);
  }
  if (ran_out || memory_bytes_ > memory_limit / 2) {
    lua_gc(state_, LUA_GCCOLLECT, 0);
  } else if (runs_ % kRunsPerCollectorStep == 0) {
    lua_gc(state_, LUA_GCSTEP, kRunsPerCollectorStep);
  }
}

void Interpreter::set_global_for_run(lua_State* state, const char* name) {
  set_global(state, name);
  lent_globals_.push_back(name);
}

void Interpreter::check_in(lua_State* state) {
  if (options_.supervisor == nullptr) return;
  const std::string_view abort_reason = options_.supervisor->abort_reason();
  if (abort_reason.empty()) return;
  // If the script catches the error, the hook raises it again at the next instruction.
  stopping_ = true;
  lua_sethook(state, on_count, LUA_MASKCOUNT, 1);
  lua_sethook(state_, on_count, LUA_MASKCOUNT, 1);
  const Unlimited unlimited(*this);
  luaL_checkstack(state, 2, "no room for an error");
  raise_error_table(state, abort_reason);
}

void Interpreter::require_room(lua_State* state, size_t bytes) const {
  const auto fits = [&] {
    return bytes <= kLargestBlock && memory_bytes_ + bytes <= options_.memory_limit;
  };
  if (fits()) return;
  lua_gc(state, LUA_GCCOLLECT, 0);
  if (!fits()) raise_error_table(state, kOutOfMemory);
}

void* Interpreter::reallocate_block(void* owner, void* block, size_t old_size, size_t new_size) {
  Interpreter& self = *static_cast<Interpreter*>(owner);
  if (new_size > old_size) {
    const size_t growth = new_size - old_size;
    if (new_size > kLargestBlock || self.memory_bytes_ + growth > self.options_.memory_limit) {
      return nullptr;
    }
    self.bytes_ever_allocated_ += growth;
  }
  self.memory_bytes_ += new_size - old_size;
  if (new_size > 0) return block == nullptr ? allocate(new_size) : reallocate(block, new_size);
  release(block);
  return nullptr;
}

void Interpreter::on_count(lua_State* state, lua_Debug* /*event*/) {
  of(state).check_in(state);
}

int Interpreter::record_fault(lua_State* state) {
  Interpreter& self = of(state);
  const Unlimited unlimited(self);
  self.fault_ = describe_error(state);
  self.fault_.place = innermost_place(state);
  return 1;
}

Reference::Reference(lua_State* state)
    : owner_(&Interpreter::of(state)), slot_(luaL_ref(state, LUA_REGISTRYINDEX)) {}

Reference::~Reference() {
  if (owner_ == nullptr) return;
  const Interpreter::Unlimited unlimited(*owner_);
  luaL_unref(owner_->state_, LUA_REGISTRYINDEX, slot_);
}

void Reference::push(lua_State* state) const {
  lua_rawgeti(state, LUA_REGISTRYINDEX, slot_);
}

bool compile(lua_State* state, std::string_view source, const char* name) {
  // Lua 5.1 trusts bytecode, which can therefore read and write any memory.
  if (source.starts_with(LUA_SIGNATURE[0])) {
    push(state, "bytecode cannot be loaded");
    return false;
  }
  // The parser makes a string of the name but does not keep it from the collector (CVE-2025-49844).
  // Strings are interned, so this copy does.
  lua_pushstring(state, name);
  const bool compiled = luaL_loadbuffer(state, source.data(), source.size(), name) == 0;
  lua_remove(state, -2);
  return compiled;
}

}  // namespace ebb::lua
