#include "server/base/words.h"

#include <algorithm>
#include <charconv>

namespace ebb {
namespace {

constexpr std::string_view kWhiteSpace = " \t\r\n\v\f";
// The control characters that have a letter, and those letters.
constexpr std::string_view kEscapedControls = "\n\r\t\b\a";
constexpr std::string_view kEscapeLetters = "nrtba";

char lower_letter(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

char take_character(std::string_view& rest) {
  const char first = rest.front();
  rest.remove_prefix(1);
  return first;
}

// `rest` is what follows a backslash, and is not empty.
char take_escape(std::string_view& rest) {
  const char letter = take_character(rest);
  if (letter == 'x' && rest.size() >= 2) {
    unsigned char byte = 0;
    const char* const end = rest.data() + 2;
    if (std::from_chars(rest.data(), end, byte, 16).ptr == end) {
      rest.remove_prefix(2);
      return static_cast<char>(byte);
    }
  }
  const size_t index = kEscapeLetters.find(letter);
  return index == std::string_view::npos ? letter : kEscapedControls[index];
}

// `rest` is what follows the opening quote. Says whether the quote was closed properly.
bool take_quoted(std::string_view& rest, char quote, std::string& word) {
  while (!rest.empty()) {
    const char next = take_character(rest);
    if (next == quote) {
      return rest.empty() || kWhiteSpace.contains(rest.front());
    }
    const bool escapes = next == '\\' && !rest.empty() && (quote == '"' || rest.front() == quote);
    word += escapes ? take_escape(rest) : next;
  }
  return false;
}

std::optional<std::string> take_word(std::string_view& rest) {
  std::string word(rest.substr(0, rest.find_first_of(" \t\r\n\"'")));
  rest.remove_prefix(word.size());
  if (rest.starts_with('"') || rest.starts_with('\'')) {
    const char quote = take_character(rest);
    if (!take_quoted(rest, quote, word)) {
      return std::nullopt;
    }
  }
  return word;
}

}  // namespace

std::optional<std::vector<std::string>> split_words(std::string_view line) {
  std::vector<std::string> words;
  while (true) {
    const size_t start = line.find_first_not_of(kWhiteSpace);
    if (start == std::string_view::npos) {
      return words;
    }
    line.remove_prefix(start);
    std::optional<std::string> word = take_word(line);
    if (!word) {
      return std::nullopt;
    }
    words.push_back(*std::move(word));
  }
}

std::string quote_word(std::string_view bytes) {
  constexpr std::string_view kHexDigits = "0123456789abcdef";
  std::string quoted = "\"";
  for (const char next : bytes) {
    const auto byte = static_cast<unsigned char>(next);
    if (next == '"' || next == '\\') {
      quoted += {'\\', next};
    } else if (byte >= ' ' && byte <= '~') {
      quoted += next;
    } else if (kEscapedControls.contains(next)) {
      quoted += {'\\', kEscapeLetters[kEscapedControls.find(next)]};
    } else {
      quoted += {'\\', 'x', kHexDigits[byte >> 4], kHexDigits[byte & 15]};
    }
  }
  quoted += '"';
  return quoted;
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  std::ranges::transform(lower, lower.begin(), lower_letter);
  return lower;
}

bool same_word(std::string_view left, std::string_view right) {
  return std::ranges::equal(left, right, {}, lower_letter, lower_letter);
}

}  // namespace ebb
