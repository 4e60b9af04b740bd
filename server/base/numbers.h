#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// Numbers as Redis 7.2 reads and writes them.
namespace ebb {

// Accepts only the canonical spelling: no spaces, plus sign or leading zeros.
std::optional<int64_t> parse_integer(std::string_view text);
// These accept infinities, but not NaN, surrounding spaces or values out of range.
std::optional<double> parse_double(std::string_view text);
std::optional<long double> parse_long_double(std::string_view text);

// For the bounds of score ranges and for SORT, where Redis also takes leading spaces, reads an
// empty text as 0, and stops at a NUL.
enum class OutOfRange : bool { kFail, kRound };
std::optional<double> parse_loose_double(std::string_view text, OutOfRange out_of_range);

// A number's text, held without allocating.
class NumberText {
 public:
  explicit NumberText(int64_t number);
  // The shortest text that reads back as `number`.
  explicit NumberText(double number);

  std::string_view view() const { return {digits_.data(), size_}; }

 private:
  std::array<char, 32> digits_;
  size_t size_;
};

// The form that INCRBYFLOAT stores: 17 decimals less trailing zeros, and no exponent.
std::string format_long_double(long double number);

}  // namespace ebb
