#pragma once

#include <fmt/core.h>

#include <expected>
#include <string>
#include <utility>

namespace ebb {

// An expected failure, worded for the person who will read it.
struct Error {
  std::string message;
  int system_code = 0;  // errno, when the operating system is the cause
};

template <typename T>
using Result = std::expected<T, Error>;
using Status = Result<void>;

template <typename... Args>
[[nodiscard]] std::unexpected<Error> failure(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(Error{fmt::format(format, std::forward<Args>(args)...)});
}

}  // namespace ebb

// Yields the value of a std::expected, or returns its error from the enclosing function.
#define EBB_TRY(...) EBB_TRY_AS(EBB_JOIN(ebb_try_, __COUNTER__), __VA_ARGS__)

// NOLINTBEGIN(bugprone-macro-parentheses): `name` is declared here
#define EBB_TRY_AS(name, ...)                          \
  ({                                                   \
    auto name = (__VA_ARGS__);                         \
    if (!name) [[unlikely]] {                          \
      return std::unexpected(std::move(name).error()); \
    }                                                  \
    *std::move(name);                                  \
  })
// NOLINTEND(bugprone-macro-parentheses)
#define EBB_JOIN(a, b) EBB_JOIN_EXPANDED(a, b)
#define EBB_JOIN_EXPANDED(a, b) a##b
