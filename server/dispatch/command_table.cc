#include "server/dispatch/command_table.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <cstring>

#include "persistence/common/check.h"
#include "server/dispatch/unsupported.h"

namespace ebb {
namespace {

constexpr size_t kQuotedBytes = 128;

bool spells(std::string_view given, std::string_view lower_case) {
  return std::ranges::equal(given, lower_case, [](char letter, char wanted) {
    return (letter >= 'A' && letter <= 'Z' ? letter | 0x20 : letter) == wanted;
  });
}

const Command* find_subcommand(const Command& container, std::string_view name) {
  for (const Command* const subcommand : container.subcommands) {
    if (spells(name, subcommand->name.substr(container.name.size() + 1))) return subcommand;
  }
  return nullptr;
}

bool is_short(std::string_view name) {
  return name.size() >= 3 && name.size() <= 8;
}

// The two ends of a short name, which may overlap, with the bit set that makes a letter lower case.
template <typename Half>
uint64_t folded_ends(std::string_view name) {
  Half front = 0;
  Half back = 0;
  std::memcpy(&front, name.data(), sizeof front);
  std::memcpy(&back, name.data() + name.size() - sizeof back, sizeof back);
  return (uint64_t{front} << 32 | back) | 0x2020202020202020;
}

uint64_t folded_letters(std::string_view name) {
  return name.size() < 4 ? folded_ends<uint16_t>(name) : folded_ends<uint32_t>(name);
}

int likely_element(const Command& command) {
  if (!command.has(kFast)) return 0;
  if (command.group == "hash" || command.group == "set") return 2;
  return command.group == "sorted-set" ? -1 : 0;
}

// Redis quotes a word only up to its first zero byte.
std::string_view shown(std::string_view word, size_t most) {
  return word.substr(0, std::min(word.find('\0'), most));
}

}  // namespace

CommandTable::CommandTable(std::span<const CommandGroup> groups) {
  for (const CommandGroup& group : groups) {
    for (const CommandSpec& spec : group.commands) {
      commands_.push_back({spec, group.name, static_cast<uint32_t>(commands_.size())});
      Command& command = commands_.back();
      command.element = likely_element(command);
      if (command.name.contains('|')) continue;
      Command*& slot = slots_[slot_of(command.name)];
      EBB_CHECK(slot == nullptr && commands_.size() < kSlots);
      slot = &command;
    }
  }
  for (Command& command : commands_) {
    const size_t bar = command.name.find('|');
    if (bar == std::string_view::npos) continue;
    Command* const container = slots_[slot_of(command.name.substr(0, bar))];
    EBB_CHECK(container != nullptr);
    command.container = container;
    container->subcommands.push_back(&command);
  }
  for (const Command& command : commands_) {
    if (!is_short(command.name) || !command.subcommands.empty() ||
        !std::ranges::all_of(command.name, &absl::ascii_islower)) {
      continue;
    }
    const uint64_t letters = folded_letters(command.name);
    ShortName& place = short_names_[place_of(letters)];
    if (place.command == nullptr) place = {letters, &command};
  }
}

const Command* CommandTable::find(Arguments request) const {
  if (const std::string_view name = request[0]; is_short(name)) {
    const uint64_t letters = folded_letters(name);
    const ShortName& known = short_names_[place_of(letters)];
    if (known.letters == letters && known.command->name.size() == name.size()) return known.command;
  }
  return find_any(request);
}

const Command* CommandTable::find_any(Arguments request) const {
  const Command* const command = slots_[slot_of(request[0])];
  if (command == nullptr || command->subcommands.empty() || request.size() == 1) return command;
  return find_subcommand(*command, request[1]);
}

const Command* CommandTable::find_by_name(std::string_view name) const {
  const size_t bar = name.find('|');
  const Command* const command = slots_[slot_of(name.substr(0, bar))];
  if (command == nullptr || bar == std::string_view::npos) return command;
  return find_subcommand(*command, name.substr(bar + 1));
}

std::string CommandTable::describe_unknown(Arguments request) const {
  if (std::optional<std::string> error = describe_unsupported(request)) return *std::move(error);
  if (const Command* const container = slots_[slot_of(request[0])]) {
    return fmt::format("ERR unknown subcommand '{}'. Try {} HELP.", shown(request[1], kQuotedBytes),
                       absl::AsciiStrToUpper(std::string(container->name)));
  }
  std::string quoted;
  for (const std::string_view word : request.subspan(1)) {
    if (quoted.size() >= kQuotedBytes) break;
    quoted += fmt::format("'{}' ", shown(word, kQuotedBytes - quoted.size()));
  }
  return fmt::format("ERR unknown command '{}', with args beginning with: {}",
                     shown(request[0], kQuotedBytes), quoted);
}

// The slot that holds the name, or the empty one where it would go.
size_t CommandTable::slot_of(std::string_view name) const {
  size_t hash = 0;
  for (const char letter : name.substr(0, 32)) hash = hash * 31 + (letter | 0x20);
  size_t slot = hash % kSlots;
  while (slots_[slot] != nullptr && !spells(name, slots_[slot]->name)) slot = (slot + 1) % kSlots;
  return slot;
}

}  // namespace ebb
