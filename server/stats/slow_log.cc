#include "server/stats/slow_log.h"

#include <fmt/core.h>

#include "server/stats/redaction.h"

namespace ebb {
namespace {

constexpr size_t kMaxLoggedArguments = 32;
constexpr size_t kMaxLoggedBytes = 128;

std::vector<std::string> abridge(std::span<const std::string_view> arguments) {
  const size_t kept =
      arguments.size() > kMaxLoggedArguments ? kMaxLoggedArguments - 1 : arguments.size();
  std::vector<std::string> abridged;
  for (const std::string_view argument : arguments.first(kept)) {
    abridged.emplace_back(argument.substr(0, kMaxLoggedBytes));
    if (argument.size() > kMaxLoggedBytes) {
      abridged.back() += fmt::format("... ({} more bytes)", argument.size() - kMaxLoggedBytes);
    }
  }
  if (kept < arguments.size()) {
    abridged.push_back(fmt::format("... ({} more arguments)", arguments.size() - kept));
  }
  return abridged;
}

}  // namespace

void SlowLog::record(std::span<const std::string_view> arguments, std::chrono::nanoseconds duration,
                     UnixTime now, std::string_view client_address, std::string_view client_name) {
  entries_.push_front({.id = next_id_++,
                       .time = now,
                       .duration = std::chrono::duration_cast<std::chrono::microseconds>(duration),
                       .arguments = abridge(redact_secrets(arguments)),
                       .client_address = std::string(client_address),
                       .client_name = std::string(client_name)});
  while (entries_.size() > settings_.slowlog_max_len) {
    entries_.pop_back();
  }
}

}  // namespace ebb
