#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "server/config/configuration.h"

namespace ebb {

// A Configuration, and a folder for its files. Failures come back as their messages.
class ConfigurationFixture : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = std::filesystem::canonical(testing::TempDir()) / "ebb-config-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder = pattern;
    file = folder + "/ebb.conf";
  }
  void TearDown() override { std::filesystem::remove_all(folder); }

  std::string write(const std::string& name, const std::string& bytes) const {
    std::string path = folder + "/" + name;
    std::ofstream(path, std::ios::binary) << bytes;
    return path;
  }

  std::string file_text() const {
    return (std::ostringstream() << std::ifstream(file).rdbuf()).str();
  }

  std::string start(const std::vector<std::string>& arguments) {
    configuration = std::make_unique<Configuration>();
    const Result<Configuration::Startup> result = configuration->load(arguments);
    startup = result.value_or(Configuration::Startup());
    return result ? "OK" : result.error().message;
  }

  std::string load(const std::string& text) { return start({write("ebb.conf", text)}); }

  std::string set(const std::vector<Configuration::Assignment>& assignments, bool local = true) {
    const Status result = configuration->set(assignments, local);
    return result ? "OK" : result.error().message;
  }

  std::string get(std::string_view name) const {
    return configuration->get({&name, 1}).at(0).value;
  }

  const Settings& settings() const { return configuration->settings(); }

  std::string folder;
  std::string file;
  std::unique_ptr<Configuration> configuration = std::make_unique<Configuration>();
  Configuration::Startup startup;
};

}  // namespace ebb
