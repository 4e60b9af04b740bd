#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "server/base/random.h"

namespace ebb::fuzz {

// One thing to fuzz. It works on files in memory and a fake clock, and opens no socket.
struct Target {
  std::string_view name;
  // Stops the program if `input` shows a fault.
  void (*run)(std::string_view input);
  std::vector<std::string> (*seeds)();
  // Optional: a change that knows the input's structure, to go with those of single bytes. It
  // may leave an input to those.
  void (*mutate)(std::string& input, Random& random) = nullptr;
};

Target resp_target();
Target config_target();
Target rdb_target();
Target aof_target();
Target peer_target();
Target psync_target();
Target commands_target();

// Exits, listing the names, if there is no such target. It also quietens the server's log.
Target choose_target(std::string_view name);

// States a property. Stops the program, as a crash would, unless it holds.
void require(bool holds, std::string_view property, std::string_view detail = {});

// Whether the input may hold a valid request for seconds of work or gigabytes of memory, such as a
// script with a loop. A fuzzer would take that for a fault, so targets pass over such inputs.
bool asks_for_much(std::string_view input);

template <typename Items>
const auto& any_of(const Items& items, Random& random) {
  return std::data(items)[random.below(std::size(items))];
}

}  // namespace ebb::fuzz
