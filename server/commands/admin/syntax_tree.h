#pragma once

#include <string_view>
#include <vector>

namespace ebb {

// A part of a command's syntax, in the terms of COMMAND DOCS.
struct SyntaxNode {
  enum class Kind { kValue, kToken, kChoice, kSequence };

  Kind kind = Kind::kValue;
  std::string_view name;   // of a value
  std::string_view token;  // the keyword that it is, or that comes before it
  bool optional = false;
  bool multiple = false;
  bool multiple_token = false;  // the keyword is repeated too
  std::vector<SyntaxNode> children;

  bool operator==(const SyntaxNode&) const = default;
};

// Reads a row's `syntax`: values in lower case, keywords in upper case, [optional] and <required>
// groups with | between choices, and ... after what may be repeated. The nodes point into it.
std::vector<SyntaxNode> parse_syntax(std::string_view syntax);

}  // namespace ebb
