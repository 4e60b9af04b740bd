#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Words as Redis reads them in inline commands and configuration files.
namespace ebb {

// Splits at white space. Within "double quotes", \n \r \t \b \a and \xHH are escapes, and a
// backslash before anything else yields that character; within 'single quotes' only \' is one.
// Yields nothing if a quote is left open, or is closed with no space after it.
std::optional<std::vector<std::string>> split_words(std::string_view line);

// `bytes` in double quotes, as printable ASCII that split_words() reads back.
std::string quote_word(std::string_view bytes);

std::string to_lower(std::string_view text);
// Compares ASCII letters without regard to case.
bool same_word(std::string_view left, std::string_view right);

}  // namespace ebb
