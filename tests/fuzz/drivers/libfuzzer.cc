// The targets under libFuzzer: ebb-fuzz --target=NAME [--seed-into=FOLDER] [libFuzzer's arguments].
// libFuzzer leaves arguments with two hyphens alone.

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <span>

#include "tests/fuzz/support/target.h"

namespace {

ebb::fuzz::Target chosen_target;

std::string_view option_value(std::span<char*> arguments, std::string_view prefix) {
  for (const std::string_view argument : arguments) {
    if (argument.starts_with(prefix)) return argument.substr(prefix.size());
  }
  return {};
}

}  // namespace

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t most);

extern "C" int LLVMFuzzerInitialize(int* count, char*** words) {
  const std::span<char*> arguments(*words, *count);
  chosen_target = ebb::fuzz::choose_target(option_value(arguments, "--target="));
  if (const auto folder = option_value(arguments, "--seed-into="); !folder.empty()) {
    int number = 0;
    for (const std::string& seed : chosen_target.seeds()) {
      std::ofstream(fmt::format("{}/seed-{}", folder, ++number), std::ios::binary) << seed;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  chosen_target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t most, unsigned seed) {
  ebb::Random random(seed);
  const std::string before(data, data + size);
  std::string input = before;
  if (chosen_target.mutate != nullptr && random.below(2) == 0) chosen_target.mutate(input, random);
  if (input == before) return LLVMFuzzerMutate(data, size, most);
  return input.copy(reinterpret_cast<char*>(data), most);
}
