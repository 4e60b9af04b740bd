// Runs the replication core under simulated faults. docs/failover.md says what it checks.

#include <absl/strings/numbers.h>

#include <cstdio>
#include <span>
#include <string_view>

#include "tests/simulation/scenario.h"

namespace ebb::simulation {
namespace {

constexpr std::string_view kUsage = R"(Usage:
  ebb-simulation [COUNT [FIRST]]   run COUNT seeds (2000) from seed FIRST (1), until one fails
  ebb-simulation --replay SEED     run one seed, printing all that happens
)";
constexpr uint64_t kDefaultCount = 2000;
constexpr uint64_t kRepeatEvery = 100;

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

int run(std::span<char*> words) {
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
