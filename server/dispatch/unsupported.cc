#include "server/dispatch/unsupported.h"

#include <fmt/core.h>

#include <ranges>

#include "server/base/words.h"

namespace ebb {
namespace {

constexpr MissingFeature kMissingFeatures[] = {
    {"modules", "module|load module|loadex module|unload"},
    {"moving keys between servers", "migrate"},
    {"allocator reports", "memory|malloc-stats memory|doctor"},
    {"latency graphs", "latency|graph"},
    // Clients tell a single server from a cluster by these words.
    {"cluster mode", "cluster asking readonly readwrite restore-asking",
     "ERR This instance has cluster support disabled"},
};

bool names_request(std::string_view command, Arguments request) {
  const size_t bar = command.find('|');
  return same_word(request[0], command.substr(0, bar)) &&
         (bar == std::string_view::npos ||
          (request.size() > 1 && same_word(request[1], command.substr(bar + 1))));
}

}  // namespace

std::span<const MissingFeature> missing_features() {
  return kMissingFeatures;
}

std::optional<std::string> describe_unsupported(Arguments request) {
  for (const MissingFeature& feature : kMissingFeatures) {
    for (const auto word : std::views::split(feature.commands, ' ')) {
      const std::string_view command(word.begin(), word.end());
      if (!names_request(command, request)) continue;
      if (!feature.error.empty()) return std::string(feature.error);
      // It starts as Redis's error for an unknown name does, which clients know to fall back on.
      const bool subcommand = command.contains('|');
      return fmt::format("ERR unknown {} '{}': Ebb does not support {}",
                         subcommand ? "subcommand" : "command", request[subcommand ? 1 : 0],
                         feature.name);
    }
  }
  return std::nullopt;
}

}  // namespace ebb
