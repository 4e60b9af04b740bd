#include "server/dispatch/arguments.h"

#include <cmath>

#include "server/base/numbers.h"
#include "server/base/words.h"
#include "server/dispatch/errors.h"

namespace ebb {
namespace {

Result<std::optional<Millis>> checked_timeout(int64_t millis, UnixTime now) {
  if (millis < 0) return failure("ERR timeout is negative");
  if (millis > kLargestInteger - unix_millis(now)) return failure("ERR timeout is out of range");
  return millis == 0 ? std::nullopt : std::optional(Millis(millis));
}

}  // namespace

Result<int64_t> integer_from(std::string_view word, std::string_view error_reply) {
  if (const std::optional<int64_t> number = parse_integer(word)) return *number;
  return error_reply.empty() ? not_an_integer() : failure("{}", error_reply);
}

Result<int64_t> integer_between(std::string_view word, int64_t least, int64_t most,
                                std::string_view error_reply) {
  const int64_t number = EBB_TRY(integer_from(word, error_reply));
  if (number >= least && number <= most) return number;
  if (!error_reply.empty()) return failure("{}", error_reply);
  return failure("ERR value is out of range, value must between {} and {}", least, most);
}

Result<int64_t> count_from(std::string_view word, std::string_view error_reply) {
  return integer_between(
      word, 0, kLargestInteger,
      error_reply.empty() ? "ERR value is out of range, must be positive" : error_reply);
}

Result<double> double_from(std::string_view word, std::string_view error_reply) {
  if (const std::optional<double> number = parse_double(word)) return *number;
  return error_reply.empty() ? not_a_float() : failure("{}", error_reply);
}

Result<std::optional<Millis>> timeout_in_seconds(std::string_view word, UnixTime now) {
  const std::optional<long double> seconds = parse_long_double(word);
  if (!seconds) return failure("ERR timeout is not a float or out of range");
  const long double millis = std::ceil(*seconds * 1000);
  if (millis >= static_cast<long double>(kLargestInteger)) {
    return failure("ERR timeout is out of range");
  }
  return checked_timeout(millis < 0 ? -1 : static_cast<int64_t>(millis), now);
}

Result<std::optional<Millis>> timeout_in_millis(std::string_view word, UnixTime now) {
  return checked_timeout(
      EBB_TRY(integer_from(word, "ERR timeout is not an integer or out of range")), now);
}

bool Options::accept(std::string_view name, size_t values) {
  if (words_.size() <= values || !same_word(words_.front(), name)) return false;
  next();
  return true;
}

}  // namespace ebb
