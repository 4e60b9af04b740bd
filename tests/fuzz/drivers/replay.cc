// Runs a target without libFuzzer, so in any build:
//
//   ebb-fuzz-replay TARGET FILE...           those inputs
//   ebb-fuzz-replay TARGET [--mutations N]   its seeds, and N blind but repeatable changes of them
//
// In the second form, the input under way is kept in the file TARGET.input of the working folder.

#include <fmt/core.h>

#include <cstdio>
#include <fstream>
#include <sstream>

#include "server/base/numbers.h"
#include "tests/fuzz/support/target.h"

namespace ebb::fuzz {
namespace {

std::string mutated(std::string input, const Target& target, Random& random) {
  for (size_t changes = 1 + random.below(target.mutate ? 12 : 3); changes > 0; --changes) {
    const std::string before = input;
    if (target.mutate != nullptr && random.below(12) > 0) target.mutate(input, random);
    if (input == before) {
      const size_t place = random.below(input.size() + 1);
      const size_t inserted = random.below(8) > 0 ? 1 : 0;
      input.replace(place, random.below(8) > 0 ? 1 : 0, inserted, static_cast<char>(random.next()));
    }
  }
  return input;
}

size_t replay_seeds(const Target& target, size_t mutations) {
  const std::vector<std::string> seeds = target.seeds();
  const std::string path = fmt::format("{}.input", target.name);
  Random random(mutations);
  for (size_t index = 0; index < seeds.size() + mutations; ++index) {
    const std::string input =
        index < seeds.size() ? seeds[index] : mutated(any_of(seeds, random), target, random);
    std::ofstream(path, std::ios::binary) << input;
    target.run(input);
  }
  std::remove(path.c_str());
  return seeds.size() + mutations;
}

size_t replay_files(const Target& target, const std::vector<std::string>& paths) {
  for (const std::string& path : paths) {
    const std::ifstream file(path, std::ios::binary);
    require(file.is_open(), "the input can be read", path);
    std::ostringstream input;
    input << file.rdbuf();
    target.run(input.view());
  }
  return paths.size();
}

}  // namespace
}  // namespace ebb::fuzz

int main(int count, char** words) {
  using namespace ebb::fuzz;
  const Target target = choose_target(count > 1 ? words[1] : "");
  const std::vector<std::string> arguments(words + 2, words + count);
  std::optional<int64_t> mutations;
  if (arguments.empty()) mutations = 0;
  if (arguments.size() == 2 && arguments[0] == "--mutations")
    mutations = ebb::parse_integer(arguments[1]);
  const size_t inputs =
      mutations >= 0 ? replay_seeds(target, *mutations) : replay_files(target, arguments);
  fmt::print("{} inputs passed\n", inputs);
}
