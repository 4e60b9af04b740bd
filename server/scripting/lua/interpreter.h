#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <expected>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

struct lua_State;  // NOLINT(readability-identifier-naming): Lua's name
struct lua_Debug;  // NOLINT(readability-identifier-naming)

namespace ebb::lua {

// Watches over running code.
class Supervisor {
 public:
  virtual ~Supervisor() = default;
  // Asked every few microseconds. Unless empty, it is the error that ends the code, and no `pcall`
  // can hold that back.
  virtual std::string_view abort_reason() = 0;
};

// An error that the code did not catch.
struct Fault {
  std::string message;  // starts with a code, unless the script chose otherwise
  std::string place;    // "@user_script:3", if known
  bool counted = false;
};

// One Lua state, with bounds on its memory and time. It starts with no libraries.
class Interpreter {
 public:
  struct RunOptions {
    size_t memory_limit = SIZE_MAX;
    Supervisor* supervisor = nullptr;
    uint64_t seed = 0;
  };

  // Lifts the memory limit while it lives, for code that would not survive a refusal.
  class Unlimited {
   public:
    explicit Unlimited(Interpreter& owner)
        : limit_(owner.options_.memory_limit), saved_(std::exchange(limit_, SIZE_MAX)) {}
    ~Unlimited() { limit_ = saved_; }
    Unlimited(const Unlimited&) = delete;
    Unlimited& operator=(const Unlimited&) = delete;

   private:
    size_t& limit_;
    size_t saved_;
  };

  Interpreter();
  ~Interpreter();
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;

  // Runs `body` on an empty stack and catches Lua's errors. All use of the state goes through here.
  // It does not nest.
  std::expected<void, Fault> run(const RunOptions& options,
                                 absl::FunctionRef<void(lua_State*)> body);

  size_t memory_bytes() const { return memory_bytes_; }
  // Never goes down.
  uint64_t bytes_ever_allocated() const { return bytes_ever_allocated_; }

  // The rest is for functions that Lua calls.

  static Interpreter& of(lua_State* state);
  Supervisor* supervisor() const { return options_.supervisor; }
  uint64_t run_number() const { return runs_; }
  uint64_t& random_state() { return options_.seed; }
  bool stopping() const { return stopping_; }
  // Has the garbage collector's settings restored after this run.
  void note_collector_changed() { collector_changed_ = true; }

  // Pops a value into the sandbox's globals, until the end of this run. `name` must last that long.
  void set_global_for_run(lua_State* state, const char* name);

  // Raises an error if the supervisor gives a reason to abort.
  void check_in(lua_State* state);
  // The same, now and then. Loops whose length a script can choose call it at each step.
  void step(lua_State* state) {
    if (++steps_ % kStepsPerCheck == 0) check_in(state);
  }
  // Raises an error unless `bytes` that are held outside Lua fit the limit too.
  void require_room(lua_State* state, size_t bytes) const;

 private:
  friend class Reference;
  static constexpr int kStepsPerCheck = 1000;

  static void* reallocate_block(void* owner, void* block, size_t old_size, size_t new_size);
  static void on_count(lua_State* state, lua_Debug* event);
  static int record_fault(lua_State* state);
  void tidy_up(size_t memory_limit, bool ran_out);

  RunOptions options_;
  size_t memory_bytes_ = 0;
  uint64_t bytes_ever_allocated_ = 0;
  uint64_t runs_ = 0;
  uint64_t steps_ = 0;
  bool stopping_ = false;
  bool collector_changed_ = false;
  std::vector<const char*> lent_globals_;
  Fault fault_;
  lua_State* state_;
};

// Keeps a Lua value alive. It must not outlive its interpreter.
class Reference {
 public:
  // Pops the value.
  explicit Reference(lua_State* state);
  ~Reference();
  Reference(Reference&& other) noexcept
      : owner_(std::exchange(other.owner_, nullptr)), slot_(other.slot_) {}
  Reference& operator=(Reference&&) = delete;

  void push(lua_State* state) const;

 private:
  Interpreter* owner_;
  int slot_;
};

// Pushes the function that `source` compiles to, or else the complaint, and says which. Bytecode is
// refused. `name` is as `lua_load` takes it.
bool compile(lua_State* state, std::string_view source, const char* name);

}  // namespace ebb::lua
