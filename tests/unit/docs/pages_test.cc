#include "tests/unit/docs/pages.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace ebb {
namespace {

constexpr std::string_view kRegenerate = "cmake --preset debug && ninja -C build/debug docs";

// The `docs` target sets EBB_WRITE_DOCS.
void expect_page(std::string_view name, const std::string& text) {
  const std::string path = fmt::format("{}/{}", EBB_DOCS_FOLDER, name);
  if (std::getenv("EBB_WRITE_DOCS") != nullptr) std::ofstream(path) << text;
  const std::string found = (std::ostringstream() << std::ifstream(path).rdbuf()).str();
  EXPECT_TRUE(found == text) << path << " is stale. Run: " << kRegenerate;
}

TEST(Manual, ListsTheCommandsOfTheTable) {
  expect_page("commands.md", commands_page());
}

TEST(Manual, ListsTheSettingsOfTheTable) {
  expect_page("configuration.md", configuration_page());
}

}  // namespace

std::string generated_notice(std::string_view source) {
  return fmt::format("This page is generated from {}. To update it, run\n`{}`.\n", source,
                     kRegenerate);
}

std::string code_in_cell(std::string_view text) {
  std::string cell = "`";
  for (const char next : text) cell += next == '|' ? "\\|" : std::string(1, next);
  return cell + '`';
}

}  // namespace ebb
