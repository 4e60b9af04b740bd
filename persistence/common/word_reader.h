#pragma once

#include <charconv>
#include <cstdint>
#include <string_view>

namespace ebb {

// Takes words separated by single spaces off a line. It remembers a failure, so that the caller
// reads every field and then checks `ok` once.
class WordReader {
 public:
  explicit WordReader(std::string_view line) : rest_(line), ok_(!line.ends_with(' ')) {}

  std::string_view word() {
    const size_t space = rest_.find(' ');
    const std::string_view taken = rest_.substr(0, space);
    rest_.remove_prefix(space == std::string_view::npos ? rest_.size() : space + 1);
    ok_ = ok_ && !taken.empty();
    return taken;
  }
  uint64_t decimal() { return number(10); }
  uint64_t hexadecimal() { return number(16); }

  bool done() const { return rest_.empty(); }
  bool ok() const { return ok_; }

 private:
  uint64_t number(int base) {
    const std::string_view digits = word();
    uint64_t value = 0;
    const auto [stop, error] = std::from_chars(digits.begin(), digits.end(), value, base);
    ok_ = ok_ && error == std::errc() && stop == digits.end();
    return value;
  }

  std::string_view rest_;
  bool ok_;
};

}  // namespace ebb
