#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "persistence/common/result.h"

namespace boost::program_options {
class options_description;  // NOLINT(readability-identifier-naming): Boost names it
}

namespace ebb {

// A line of a configuration file, or a flag with its values.
struct Directive {
  std::string name;  // a setting's present name, however it was spelled; else as given
  std::vector<std::string> words;
};

struct CommandLine {
  bool help = false;
  bool version = false;
  std::string file;
  std::vector<Directive> flags;
};

// The syntax of flags and lines, on Boost.Program_options. It does not judge their values.
class DirectiveParser {
 public:
  DirectiveParser();
  ~DirectiveParser();

  Result<CommandLine> parse_command_line(std::span<const std::string> arguments) const;
  // Yields nothing for a comment or a blank line.
  Result<std::optional<Directive>> parse_line(const std::string& line) const;

 private:
  std::unique_ptr<boost::program_options::options_description> options_;
};

// What --help prints.
std::string usage_text();

}  // namespace ebb
