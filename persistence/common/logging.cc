#include "persistence/common/logging.h"

#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <array>
#include <memory>

namespace ebb {
namespace {

spdlog::level::level_enum to_spdlog(LogLevel level) {
  constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                               spdlog::level::err, spdlog::level::off};
  return kLevels.at(static_cast<size_t>(level));
}

std::string escape_controls(std::string_view message) {
  std::string escaped;
  for (const char c : message) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < 0x20 || byte == 0x7f) {
      escaped += fmt::format("\\x{:02x}", byte);
    } else {
      escaped += c;
    }
  }
  return escaped;
}

}  // namespace

Status set_log_file(const std::string& path) {
  spdlog::sink_ptr sink;
  try {
    if (path.empty()) {
      sink = std::make_shared<spdlog::sinks::stdout_sink_mt>();
    } else {
      sink = std::make_shared<spdlog::sinks::basic_file_sink_mt>(path);
    }
  } catch (const spdlog::spdlog_ex& error) {
    return failure("cannot open the log file: {}", error.what());
  }
  auto logger = std::make_shared<spdlog::logger>("ebb", std::move(sink));
  logger->set_pattern("%Y-%m-%d %H:%M:%S.%e %P %l: %v");
  logger->set_level(spdlog::get_level());
  logger->flush_on(spdlog::level::debug);
  spdlog::set_default_logger(std::move(logger));
  return {};
}

void set_log_level(LogLevel level) {
  spdlog::set_level(to_spdlog(level));
}

void log_line(LogLevel level, std::string_view message) {
  if (spdlog::should_log(to_spdlog(level))) {
    spdlog::log(to_spdlog(level), "{}", escape_controls(message));
  }
}

}  // namespace ebb
