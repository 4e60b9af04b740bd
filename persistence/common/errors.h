#pragma once

#include <cerrno>
#include <string_view>
#include <utility>

#include "persistence/common/result.h"

// The kinds of failure that callers tell apart, by Error::system_code.
namespace ebb {

// The bytes are not what any writer would have produced.
template <typename... Args>
[[nodiscard]] std::unexpected<Error> damaged(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(Error{fmt::format(format, std::forward<Args>(args)...), EBADMSG});
}

inline bool is_damage(const Error& error) {
  return error.system_code == EBADMSG;
}

// The bytes may be sound, but hold something that Ebb lacks.
template <typename... Args>
[[nodiscard]] std::unexpected<Error> unsupported(fmt::format_string<Args...> format,
                                                 Args&&... args) {
  return std::unexpected(Error{fmt::format(format, std::forward<Args>(args)...), ENOTSUP});
}

// The work was called off; nothing is wrong with the disk.
[[nodiscard]] inline std::unexpected<Error> cancelled(std::string_view why) {
  return std::unexpected(Error{std::string(why), ECANCELED});
}

[[nodiscard]] inline std::unexpected<Error> with_context(std::string_view context,
                                                         const Error& error) {
  return std::unexpected(Error{fmt::format("{}: {}", context, error.message), error.system_code});
}

}  // namespace ebb
