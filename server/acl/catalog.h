#pragma once

#include <algorithm>
#include <optional>
#include <string_view>
#include <vector>

namespace ebb::acl {

// The names that a rule may use, all in lower case.
struct Catalog {
  struct CommandName {
    std::string_view name;  // "get" or "config|get"
    std::vector<std::string_view> categories;
    // Ebb lacks this command, or most of its subcommands. Rules may still name them, so that
    // Redis's ACL files load.
    bool absent = false;
  };

  std::optional<size_t> number_of(std::string_view name) const {
    const auto found = std::ranges::find(commands, name, &CommandName::name);
    if (found == commands.end()) return std::nullopt;
    return static_cast<size_t>(found - commands.begin());
  }

  std::vector<CommandName> commands;  // indexed by Command::number, then those that have no row
  std::vector<std::string_view> categories;
};

}  // namespace ebb::acl
