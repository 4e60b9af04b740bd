#include "server/base/numbers.h"

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace ebb {
namespace {

// Enough for any long double without an exponent. Redis reads nothing longer.
constexpr size_t kLongDoubleChars = size_t{5} * 1024;
// Whole numbers up to here are written without an exponent.
constexpr double kLargestPlainInteger = 0x1p62;

// Redis reads floats with the C library, which also takes a plus sign and hexadecimal.
template <typename Float>
std::optional<Float> parse_as_c_does(std::string_view text, Float (*convert)(const char*, char**)) {
  if (text.empty() || std::isspace(static_cast<unsigned char>(text.front())) != 0) return {};
  const std::string terminated(text);
  char* end = nullptr;
  errno = 0;
  const Float number = convert(terminated.c_str(), &end);
  const bool out_of_range = errno == ERANGE && (std::isinf(number) || number == 0);
  if (end != terminated.c_str() + text.size() || out_of_range || std::isnan(number)) return {};
  return number;
}

// Writes the shortest digits of a finite number, with an exponent only where Redis uses one.
char* write_shortest(char* out, char* limit, double number) {
  char* const end = std::to_chars(out, limit, number, std::chars_format::scientific).ptr;
  char* const mark = std::find(out, end, 'e');
  const auto digits = std::count_if(out, mark, [](char c) { return c >= '0' && c <= '9'; });
  int exponent = 0;
  std::from_chars(mark + (mark[1] == '+' ? 2 : 1), end, exponent);
  const auto decimals = digits - 1 - exponent;

  if (decimals <= 0 && exponent < digits + 7) {
    return std::fill_n(std::remove(out, mark, '.'), -decimals, '0');
  }
  if (decimals > 0 && (decimals < 7 || std::abs(exponent) < 4)) {
    return std::to_chars(out, limit, number, std::chars_format::fixed).ptr;
  }
  return std::to_chars(mark + 2, limit, std::abs(exponent)).ptr;  // "e-7", not "e-07"
}

}  // namespace

std::optional<int64_t> parse_integer(std::string_view text) {
  const size_t sign = text.starts_with('-') ? 1 : 0;
  if (text.size() == sign || (text[sign] == '0' && text.size() > 1)) return {};
  int64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) return {};
  return number;
}

std::optional<double> parse_double(std::string_view text) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc() && end == text.end() && !std::isnan(number)) return number;
  return parse_as_c_does<double>(text, std::strtod);
}

std::optional<long double> parse_long_double(std::string_view text) {
  if (text.size() >= kLongDoubleChars) return {};
  return parse_as_c_does<long double>(text, std::strtold);
}

std::optional<double> parse_loose_double(std::string_view text, OutOfRange out_of_range) {
  if (const std::optional<double> number = parse_double(text)) return number;
  const std::string terminated(text);
  char* end = nullptr;
  errno = 0;
  const double number = std::strtod(terminated.c_str(), &end);
  const bool refused = errno == ERANGE && out_of_range == OutOfRange::kFail;
  if (*end != '\0' || refused || std::isnan(number)) return {};
  return number;
}

NumberText::NumberText(int64_t number) {
  size_ = std::to_chars(digits_.begin(), digits_.end(), number).ptr - digits_.begin();
}

NumberText::NumberText(double number) {
  char* const out = digits_.begin();
  char* end = nullptr;
  if (std::isnan(number)) {
    end = std::copy_n("nan", 3, out);
  } else if (std::isinf(number) || number == 0) {
    end = std::to_chars(out, digits_.end(), number).ptr;
  } else if (std::abs(number) <= kLargestPlainInteger && std::trunc(number) == number) {
    end = std::to_chars(out, digits_.end(), static_cast<int64_t>(number)).ptr;
  } else {
    end = write_shortest(out, digits_.end(), number);
  }
  size_ = end - out;
}

std::string format_long_double(long double number) {
  if (std::isnan(number)) return "nan";
  std::array<char, kLongDoubleChars> buffer;
  std::string_view text(buffer.data(),
                        std::snprintf(buffer.data(), buffer.size(), "%.17Lf", number));
  if (text.contains('.')) {
    text = text.substr(0, text.find_last_not_of('0') + 1);
    if (text.ends_with('.')) text.remove_suffix(1);
  }
  return std::string(text == "-0" ? "0" : text);
}

}  // namespace ebb
