#include <cstdio>
#include <string>
#include <vector>

#include "persistence/common/logging.h"
#include "server/app/process.h"
#include "server/app/server.h"
#include "server/base/memory.h"
#include "server/config/configuration.h"
#include "server/saving/offline_tools.h"

namespace {

int refuse_to_start(const ebb::Error& error) {
  fmt::print(stderr, "ebb-server: {}\n", error.message);
  return 1;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): terminating is right
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (const std::optional<int> status = ebb::run_offline_tool(arguments)) return *status;

  ebb::Configuration configuration;
  const auto startup = configuration.load(arguments);
  if (!startup) return refuse_to_start(startup.error());
  if (startup->answer) {
    fmt::print("{}{}", *startup->answer, startup->answer->ends_with('\n') ? "" : "\n");
    return 0;
  }

  const auto process = ebb::OsProcess::prepare(configuration, {argv, argv + argc});
  if (!process) return refuse_to_start(process.error());
  for (const std::string& notice : startup->notices) ebb::log_info("{}", notice);
  if (configuration.settings().huge_pages && !ebb::prefer_huge_pages()) {
    ebb::log_debug("Huge pages are not to be had");
  }
  return ebb::run_server(configuration, **process);
}
