#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tests/simulation/script/stage.h"

namespace ebb::simulation {

// What a line has in the places that its pattern leaves open.
struct Blanks {
  size_t node = 0;            // <node>: a letter from a to e
  std::vector<size_t> nodes;  // <nodes>: one or more of those
  std::string write;          // <write>: a name for a write, such as x
  std::string text;           // <text>: in double quotes
  Time time{};                // <time>: such as 300ms or 2s
  int number = 0;             // <number>
};

template <typename Outcome, typename Subject>
struct Phrase {
  std::string_view pattern;
  Outcome (*meaning)(Subject&, const Blanks&);
};

// All that a script can say.
std::span<const Phrase<void, Setup>> settings();
std::span<const Phrase<void, Stage>> actions();
std::span<const Phrase<bool, Stage>> conditions();

}  // namespace ebb::simulation
