#pragma once

#include <optional>
#include <span>
#include <string>

namespace ebb {

// Runs `--check <folder> [--name value ...]` or `--repair <folder> [--name value ...]`, prints the
// report and returns the exit status. `arguments` is argv without the program's name. nullopt if
// they ask for neither.
std::optional<int> run_offline_tool(std::span<const std::string> arguments);

}  // namespace ebb
