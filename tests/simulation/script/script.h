#pragma once

#include <cstdint>
#include <functional>
#include <istream>
#include <string>
#include <vector>

#include "persistence/common/result.h"
#include "tests/simulation/script/stage.h"

namespace ebb::simulation {

// One scripted scenario. tests/simulation/scenarios/README.md describes the language.
struct Script {
  struct Step {
    size_t line;
    std::string text;
    std::function<void(Stage&)> run;  // throws a Violation if the scenario fails
  };

  std::string title;
  Setup setup;
  std::vector<Step> steps;
};

// Fails, with the line's number, on anything that is not in the language.
Result<std::vector<Script>> read_scripts(std::istream& input);

// `seed` decides the small delays, on which no script may depend.
Status play_script(const Script& script, uint64_t seed, bool tracing);

}  // namespace ebb::simulation
