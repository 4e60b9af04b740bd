// Runs the replication core under simulated faults. docs/testing.md says what it checks.

#include <absl/strings/numbers.h>

#include <cstdio>
#include <fstream>
#include <span>
#include <string_view>

#include "tests/simulation/scenario.h"
#include "tests/simulation/script/script.h"

namespace ebb::simulation {
namespace {

constexpr std::string_view kUsage = R"(Usage:
  ebb-simulation [COUNT [FIRST]]     run COUNT seeds (2000) from seed FIRST (1), until one fails
  ebb-simulation --replay SEED       run one seed, printing all that happens
  ebb-simulation --play FILE         run a file's scripted scenarios
  ebb-simulation --play FILE TITLE   run those whose titles contain TITLE, printing all that happens
)";
constexpr uint64_t kDefaultCount = 2000;
constexpr uint64_t kRepeatEvery = 100;
// Each script runs with this many seeds, so that one that depends on chance does not pass.
constexpr uint64_t kSeedsPerScript = 25;

int replay(uint64_t seed) {
  Tally tally;
  const Result<uint64_t> outcome = run_scenario(seed, /*tracing=*/true, tally);
  fmt::print("seed {}: {}\n", seed, outcome ? "passed" : outcome.error().message);
  return outcome ? 0 : 1;
}

int run_many(uint64_t count, uint64_t first) {
  Tally tally;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    Result<uint64_t> outcome = run_scenario(seed, /*tracing=*/false, tally);
    if (Tally unused; outcome && seed % kRepeatEvery == 0 &&
                      run_scenario(seed, /*tracing=*/false, unused).value_or(0) != *outcome) {
      outcome = failure("a second run went differently");
    }
    if (!outcome) {
      fmt::print("seed {} FAILED: {}\nSee it with: ebb-simulation --replay {}\n", seed,
                 outcome.error().message, seed);
      return 1;
    }
  }
  fmt::print("{} seeds passed, with\n", count);
  for (const auto& [name, times] : tally) fmt::print("{:>12} {}\n", times, name);
  for (const std::string_view name : Faults::names()) {
    if (count >= kDefaultCount && !tally.contains(name)) {
      fmt::print("FAILED: there were no {}\n", name);
      return 1;
    }
  }
  return 0;
}

bool check_script(const Script& script, bool tracing) {
  for (uint64_t seed = 1; seed <= kSeedsPerScript; ++seed) {
    if (play_script(script, seed, /*tracing=*/false)) continue;
    const Status outcome = play_script(script, seed, /*tracing=*/true);
    fmt::print("FAILED: {}\n  {}\n", script.title,
               outcome ? "a second run went differently" : outcome.error().message);
    return false;
  }
  const bool passed = !tracing || play_script(script, 1, /*tracing=*/true).has_value();
  fmt::print("{}: {}\n", passed ? "passed" : "FAILED", script.title);
  return passed;
}

int play_file(const char* path, std::string_view title) {
  std::ifstream file(path);
  Result<std::vector<Script>> scripts = file ? read_scripts(file) : failure("it cannot be opened");
  if (scripts) {
    std::erase_if(*scripts, [&](const Script& script) { return !script.title.contains(title); });
    if (scripts->empty()) scripts = failure("it has no such scenario");
  }
  if (!scripts) {
    fmt::print(stderr, "{}: {}\n", path, scripts.error().message);
    return 2;
  }
  bool passed = true;
  for (const Script& script : *scripts) passed &= check_script(script, /*tracing=*/!title.empty());
  return passed ? 0 : 1;
}

int run(std::span<char*> words) {
  if ((words.size() == 2 || words.size() == 3) && words[0] == std::string_view("--play")) {
    return play_file(words[1], words.size() == 3 ? words[2] : "");
  }
  uint64_t first = 1;
  if (words.size() == 2 && words[0] == std::string_view("--replay") &&
      absl::SimpleAtoi(words[1], &first)) {
    return replay(first);
  }
  uint64_t count = kDefaultCount;
  if (words.size() > 2 || (!words.empty() && !absl::SimpleAtoi(words[0], &count)) ||
      (words.size() == 2 && !absl::SimpleAtoi(words[1], &first))) {
    fmt::print(stderr, "{}", kUsage);
    return 2;
  }
  return run_many(count, first);
}

}  // namespace
}  // namespace ebb::simulation

int main(int argc, char** argv) {
  return ebb::simulation::run(std::span(argv, static_cast<size_t>(argc)).subspan(1));
}
