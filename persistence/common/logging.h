#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>

#include "persistence/common/result.h"

// The server's diagnostic log (not the command log). Every function is thread-safe.
namespace ebb {

enum class LogLevel { kDebug, kInfo, kWarning, kError, kNothing };

// Sends later messages to the end of the file at `path`, or to standard output if it is empty.
// Call it before starting threads.
[[nodiscard]] Status set_log_file(const std::string& path);
void set_log_level(LogLevel level);

// Writes one line. Control characters are escaped, so users' text cannot forge another line.
void log_line(LogLevel level, std::string_view message);

template <typename... Args>
void log_debug(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kDebug, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void log_info(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kInfo, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void log_warning(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kWarning, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void log_error(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kError, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace ebb
