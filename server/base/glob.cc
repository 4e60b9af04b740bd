#include "server/base/glob.h"

#include <algorithm>
#include <optional>

namespace ebb {
namespace {

unsigned char folded(char byte, bool ignore_case) {
  return ignore_case && byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}

// Consumes a class, less its opening bracket. The end of the pattern closes it too.
bool take_class(std::string_view& pattern, char byte, bool ignore_case) {
  const bool negated = pattern.starts_with('^');
  if (negated) pattern.remove_prefix(1);
  const unsigned char wanted = folded(byte, ignore_case);
  bool found = false;
  while (!pattern.empty() && pattern[0] != ']') {
    if (pattern[0] == '\\' && pattern.size() >= 2) {
      found |= pattern[1] == byte;
      pattern.remove_prefix(2);
    } else if (pattern.size() >= 3 && pattern[1] == '-') {
      const unsigned char from = folded(pattern[0], ignore_case);
      const unsigned char to = folded(pattern[2], ignore_case);
      found |= wanted >= std::min(from, to) && wanted <= std::max(from, to);
      pattern.remove_prefix(3);
    } else {
      found |= folded(pattern[0], ignore_case) == wanted;
      pattern.remove_prefix(1);
    }
  }
  if (!pattern.empty()) pattern.remove_prefix(1);
  return found != negated;
}

// Consumes the part of a pattern that stands for one byte, and tells whether `byte` fits it.
bool take_one(std::string_view& pattern, char byte, bool ignore_case) {
  char first = pattern[0];
  pattern.remove_prefix(1);
  if (first == '?') return true;
  if (first == '[') return take_class(pattern, byte, ignore_case);
  if (first == '\\' && !pattern.empty()) {
    first = pattern[0];
    pattern.remove_prefix(1);
  }
  return folded(first, ignore_case) == folded(byte, ignore_case);
}

}  // namespace

// On a mismatch only the latest star takes one more byte. Whatever an earlier star could take
// instead, this one can, so there is no deeper backtracking.
bool glob_match(std::string_view pattern, std::string_view text, bool ignore_case) {
  std::optional<std::string_view> after_star;
  std::string_view star_text;
  while (!text.empty()) {
    if (pattern.starts_with('*')) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      after_star = pattern;
      star_text = text;
    } else if (!pattern.empty() && take_one(pattern, text[0], ignore_case)) {
      text.remove_prefix(1);
    } else if (after_star) {
      star_text.remove_prefix(1);
      pattern = *after_star;
      text = star_text;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*') == std::string_view::npos;
}

}  // namespace ebb
