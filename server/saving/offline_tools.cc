#include "server/saving/offline_tools.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "persistence/store/inspection.h"
#include "server/config/configuration.h"
#include "server/saving/storage_service.h"

namespace ebb {
namespace {

bool names_a_tool(const std::string& argument) {
  return argument == "--check" || argument == "--repair";
}

Result<Inspection> inspect_named_folder(std::span<const std::string> arguments) {
  if (!names_a_tool(arguments[0])) {
    return failure("{} must come first, and then the data folder",
                   *std::ranges::find_if(arguments, names_a_tool));
  }
  if (arguments.size() < 2) return failure("{} needs the data folder", arguments[0]);
  // The other flags can give the files other names.
  std::vector<std::string> flags(arguments.begin() + 2, arguments.end());
  flags.insert(flags.end(), {"--dir", arguments[1]});
  Configuration configuration;
  EBB_TRY(configuration.load(flags));
  const StoreOptions options = StorageService::store_options(configuration.settings(), 1);
  const auto files = make_posix_file_system();
  return arguments[0] == "--repair" ? repair_folder(*files, options)
                                    : check_folder(*files, options);
}

}  // namespace

std::optional<int> run_offline_tool(std::span<const std::string> arguments) {
  if (std::ranges::none_of(arguments, names_a_tool)) return std::nullopt;
  const Result<Inspection> inspection = inspect_named_folder(arguments);
  if (!inspection) {
    fmt::print(stderr, "ebb-server: {}\n", inspection.error().message);
    return EXIT_FAILURE;
  }
  for (const std::string& line : inspection->lines) fmt::print("{}\n", line);
  return inspection->sound ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace ebb
