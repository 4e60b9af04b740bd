#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

#include "persistence/common/clock.h"
#include "persistence/common/result.h"
#include "server/protocol/request.h"

// Parsing a command's words. Errors are Redis's, unless the caller gives an `error_reply`, which is
// then used for every kind of bad value.
namespace ebb {

inline constexpr int64_t kLargestInteger = std::numeric_limits<int64_t>::max();

Result<int64_t> integer_from(std::string_view word, std::string_view error_reply = {});
Result<int64_t> integer_between(std::string_view word, int64_t least, int64_t most,
                                std::string_view error_reply = {});
// Zero or more.
Result<int64_t> count_from(std::string_view word, std::string_view error_reply = {});
Result<double> double_from(std::string_view word, std::string_view error_reply = {});

// The timeout of a blocking command. Zero, which means no timeout, gives nullopt.
Result<std::optional<Millis>> timeout_in_seconds(std::string_view word, UnixTime now);
Result<std::optional<Millis>> timeout_in_millis(std::string_view word, UnixTime now);

// Steps through a command's options.
class Options {
 public:
  explicit Options(Arguments words) : words_(words) {}

  bool done() const { return words_.empty(); }
  Arguments rest() const { return words_; }

  // Consumes the next word if it is `name`, in any letter case, and `values` more follow it.
  bool accept(std::string_view name, size_t values = 0);
  // There must be one.
  std::string_view next() {
    const std::string_view word = words_.front();
    words_ = words_.subspan(1);
    return word;
  }

 private:
  Arguments words_;
};

}  // namespace ebb
