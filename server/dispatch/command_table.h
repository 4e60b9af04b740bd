#pragma once

#include <array>
#include <deque>
#include <span>
#include <string_view>

#include "server/dispatch/command.h"

namespace ebb {

// Finds commands by name, in any letter case.
class CommandTable {
 public:
  explicit CommandTable(std::span<const CommandGroup> groups);
  CommandTable(const CommandTable&) = delete;
  CommandTable& operator=(const CommandTable&) = delete;

  // Subcommands too, in order of `number`.
  const std::deque<Command>& all() const { return commands_; }

  // The command or subcommand that a request names, whatever its arity. Null if it is unknown.
  const Command* find(Arguments request) const;
  // Takes "get" or "config|get".
  const Command* find_by_name(std::string_view name) const;

  // Why `find` found nothing, in Redis's words.
  std::string describe_unknown(Arguments request) const;

 private:
  static constexpr size_t kSlots = 1024;

  static constexpr int kShortNameBits = 9;

  // A command without subcommands whose name is 3 to 8 letters, which one comparison finds.
  struct ShortName {
    uint64_t letters = 0;
    const Command* command = nullptr;
  };

  static size_t place_of(uint64_t letters) {
    return letters * 0x9e3779b97f4a7c15 >> (64 - kShortNameBits);
  }
  [[gnu::noinline]] const Command* find_any(Arguments request) const;
  size_t slot_of(std::string_view name) const;

  std::deque<Command> commands_;
  std::array<Command*, kSlots> slots_{};  // open addressing, without the subcommands
  std::array<ShortName, 1 << kShortNameBits> short_names_;  // of two that collide, the first
};

}  // namespace ebb
