#include "server/stats/monitor_line.h"

#include <fmt/core.h>

#include "server/base/words.h"
#include "server/stats/redaction.h"

namespace ebb {

std::string monitor_line(std::chrono::sys_time<std::chrono::microseconds> now, int database,
                         std::string_view client_address,
                         std::span<const std::string_view> arguments) {
  const auto micros = now.time_since_epoch().count();
  std::string line = fmt::format("{}.{:06} [{} {}]", micros / 1'000'000, micros % 1'000'000,
                                 database, client_address);
  for (const std::string_view argument : redact_secrets(arguments)) {
    line += ' ';
    line += quote_word(argument);
  }
  return line;
}

}  // namespace ebb
